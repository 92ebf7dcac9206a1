"""Small files in microscope makers' formats, written from the layouts that they publish."""

import struct
from xml.etree import ElementTree

import numpy as np
import tifffile
from pylibCZIrw import czi

BLEACH_START, BLEACH_STOP = 2, 3


def shape(kind, name="", **geometry):
    fields = "".join(f"<{key}>{value}</{key}>" for key, value in geometry.items())
    named = f"<Attributes><UniqueName>{name}</UniqueName></Attributes>"
    return f"<{kind}>{named}<Geometry>{fields}</Geometry></{kind}>"


def write_czi(path, frames, pixel, stamps, bleach=None, circle=None, shapes=(), more="", scenes=1):
    """Zeiss's library writes the images. It cannot add attachments, regions or `more` XML."""
    with czi.create_czi(str(path)) as file:
        for k, frame in enumerate(frames):
            for scene in range(scenes):
                corner = (2 * scene * frame.shape[1], 0)
                file.write(frame[..., None], location=corner, plane={"T": k}, scene=scene)
        file.write_metadata(scale_x=pixel * 1e-6, scale_y=pixel * 1e-6)
    with czi.open_czi(str(path)) as file:
        metadata = ElementTree.fromstring(file.raw_metadata)
    content = bytearray(path.read_bytes())

    def segment(kind, body, pointer_at=None):
        if pointer_at:
            struct.pack_into("<q", content, pointer_at, len(content))
        content.extend(struct.pack("<16sqq", kind, len(body), len(body)) + body)

    if circle:
        shapes = [shape("Circle", CenterX=circle[0], CenterY=circle[1], Radius=circle[2]), *shapes]
    if shapes or more:
        layers = f"<Layers><Layer><Elements>{''.join(shapes)}</Elements></Layer></Layers>"
        metadata[0].extend(ElementTree.fromstring(f"<all>{layers}{more}</all>"))
        xml = ElementTree.tostring(metadata)
        segment(b"ZISRAWMETADATA", struct.pack("<i252x", len(xml)) + xml, pointer_at=92)
    events = zip(bleach or (), (BLEACH_START, BLEACH_STOP), strict=False)
    lists = {
        (b"CZTIMS", b"TimeStamps"): [struct.pack("<d", stamp) for stamp in stamps],
        (b"CZEVL", b"EventList"): [struct.pack("<idii", 20, t, kind, 0) for t, kind in events],
    }
    entries = []
    for names, items in lists.items():
        data = struct.pack("<ii", 8 + sum(map(len, items)), len(items)) + b"".join(items)
        entries.append(struct.pack("<2s10xq20x8s80s", b"A1", len(content), *names))
        head = struct.pack("<i12x128s112x", len(data), entries[-1])
        segment(b"ZISRAWATTACH", head + data)
    segment(b"ZISRAWATTDIR", struct.pack("<i252x", 2) + b"".join(entries), pointer_at=104)
    path.write_bytes(content)
    return path


def write_lif(path, folders, pixel):
    """`folders` holds the series of each, as a name with frames and stamps."""
    blocks = []

    def series(name, frames, stamps):
        count, height, width = frames.shape
        blocks.append((f"MemBlock_{len(blocks)}", frames.astype("<u2").tobytes()))
        axes = [
            (1, width, (width - 1) * pixel * 1e-6, "m", 2),
            (2, height, (height - 1) * pixel * 1e-6, "m", 2 * width),
            (4, count, stamps[-1] - stamps[0], "s", 2 * width * height),
        ]
        dimensions = "".join(
            f'<DimensionDescription DimID="{k}" NumberOfElements="{n}" Origin="0" '
            f'Length="{length}" Unit="{unit}" BytesInc="{stride}" BitInc="0"/>'
            for k, n, length, unit, stride in axes
        )
        # In tenths of a microsecond since 1601.
        ticks = " ".join(f"{13 * 10**16 + round(stamp * 1e7):x}" for stamp in stamps)
        return (
            f'<Element Name="{name}"><Data><Image><ImageDescription><Channels>'
            '<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" Min="0" Max="65535" '
            'NameOfMeasuredQuantity="" Unit="" LUTName="Gray" '
            'IsLUTInverted="0" BytesInc="0" BitInc="0"/>'
            f"</Channels><Dimensions>{dimensions}</Dimensions></ImageDescription>"
            f'<TimeStampList NumberOfTimeStamps="{count}">{ticks}</TimeStampList></Image></Data>'
            f'<Memory Size="{len(blocks[-1][1])}" MemoryBlockID="{blocks[-1][0]}"/></Element>'
        )

    def folder(name, children):
        return f'<Element Name="{name}"><Data/><Children>{"".join(children)}</Children></Element>'

    def block(head, text):
        body = head + struct.pack("<BI", 0x2A, len(text)) + text.encode("utf-16-le")
        return struct.pack("<II", 0x70, len(body)) + body

    inner = [folder(name, [series(*one) for one in own]) for name, own in folders.items()]
    xml = f'<LMSDataContainerHeader Version="2">{folder("project", inner)}</LMSDataContainerHeader>'
    memory = (block(struct.pack("<BQ", 0x2A, len(data)), name) + data for name, data in blocks)
    path.write_bytes(block(b"", xml) + b"".join(memory))
    return path


def write_oif(path, frames, pixel, stamps):
    """The unpacked form of an OIB: settings, and a folder of frames with their own settings."""
    folder = path.with_name(f"{path.name}.files")
    folder.mkdir()
    sides = "".join(f'{s}ConvertValue={pixel}\r\n{s}Unit="um"\r\n' for s in ("Width", "Height"))
    head = '[ProfileSaveInfo]\r\nName="m"\r\nVersion="2.0"\r\n'
    path.write_text(f"{head}[Reference Image Parameter]\r\n{sides}", "utf-16", newline="")
    for k, (frame, stamp) in enumerate(zip(frames, stamps, strict=True), 1):
        tifffile.imwrite(folder / f"s_C001T{k:03}.tif", frame)
        settings = f"[Axis 4 Parameters]\r\nAbsPositionValue={1000 * stamp}\r\n"
        (folder / f"s_C001T{k:03}.pty").write_text(settings, "utf-16", newline="")
    return path


def write_stk(path, frames, pixel, stamps):
    """One TIFF page, with the other planes after its pixels, and MetaMorph's private tags."""
    count, height, width = frames.shape
    planes = b"".join(struct.pack("<6I", 0, 1, *[2459000, round(1000 * t)] * 2) for t in stamps)
    facts_at = 8 + frames.nbytes
    facts = struct.pack("<4I", *[round(pixel * 1000), 1000] * 2) + struct.pack("<I3sx", 3, b"um")
    listed = struct.pack("<8I", 3, 1, 4, facts_at, 5, facts_at + 8, 6, facts_at + 16)
    listed_at = facts_at + len(facts)
    planes_at = listed_at + len(listed)
    short, long, rational = 3, 4, 5
    tags = [
        (256, long, 1, width),
        (257, long, 1, height),
        (258, short, 1, 16),
        (262, short, 1, 1),
        (273, long, 1, 8),
        (278, long, 1, height),
        (279, long, 1, frames[0].nbytes),
        (33628, long, 4, listed_at),
        (33629, rational, count, planes_at),
    ]
    page = struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *tag) for tag in tags)
    head = struct.pack("<2sHI", b"II", 42, planes_at + len(planes))
    path.write_bytes(
        head + np.asarray(frames, "<u2").tobytes() + facts + listed + planes + page + bytes(4)
    )
    return path
