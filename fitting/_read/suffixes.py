"""Which files are read, and by what."""

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods")
TIFF_SUFFIXES = (".tif", ".tiff", ".lsm", ".btf", ".stk")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp")
# The module in `movies` that reads each kind of file.
MOVIE_READERS = {
    **dict.fromkeys(TIFF_SUFFIXES, "tiff"),
    **dict.fromkeys(PICTURE_SUFFIXES, "bitmaps"),
    ".gif": "gif",
    ".czi": "czi",
    ".nd2": "nikon",
    **dict.fromkeys((".lif", ".lof"), "leica"),
    **dict.fromkeys((".oib", ".oif", ".oir"), "olympus"),
}
# Movies that are known, and refused with advice.
UNREAD_SUFFIXES = (".vsi", ".ims", ".zvi", ".dv", ".mvd2", ".sld", ".avi", ".mp4", ".mov")
MOVIE_SUFFIXES = (*MOVIE_READERS, *UNREAD_SUFFIXES)
