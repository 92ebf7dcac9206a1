"""Every warning and failure: its code, what it means, and the words that tell a user.

docs/warnings.md lists the codes and their meanings, and a test holds it to this file.
"""

from dataclasses import dataclass, replace
from typing import Any

from .parts import Notice


@dataclass(frozen=True)
class Entry:
    """One kind of warning. Calling it with the figures in its words gives the notice.

    Attributes:
        topic: Its section in the manual.
        code: What programs test for. It never changes.
        meaning: When it is given.
        finding: What is wrong.
        remedy: What to do about it.
    """

    topic: str
    code: str
    meaning: str
    finding: str
    remedy: str

    def __call__(self, **figures: Any) -> Notice:
        finding, remedy = (text.format(**figures) for text in (self.finding, self.remedy))
        return Notice(self.code, f"{finding} {remedy}".strip(), remedy)

    def reworded(self, finding: str, remedy: str) -> "Entry":
        """The same code, for a case that needs other words."""
        return replace(self, finding=finding, remedy=remedy)


# Failures

# The error names its own remedy.
BAD_INPUT = Entry("Failures", "bad_input", "The file or the curve could not be used", "{error}", "")
NO_BLEACH = Entry(
    "Failures",
    "no_bleach",
    "No sudden fall. A spot that brightens needs `--photoactivation`",
    "No bleach found: the signal does not drop from a positive level and then recover.",
    "Check that this is the bleached region; for a spot that brightens, use --photoactivation.",
)
NO_ACTIVATION = NO_BLEACH.reworded(
    "No activation found: the signal does not jump and then decay.",
    "Check that this is the activated region; for a spot that darkens, leave out "
    "--photoactivation.",
)
NO_SPOT = NO_BLEACH.reworded(
    "No bleach found: no spot darkens from one frame to the next.",
    "Check --channel and --plane, or name the frame with --bleach-frame; for a spot that "
    "brightens, use --photoactivation.",
)
UNFLAGGED_ACTIVATION = NO_BLEACH.reworded(
    "No bleach found: a spot brightens at frame {frame}, and then spreads.",
    "If it was switched on, use --photoactivation.",
)
NO_LOSS = NO_BLEACH.reworded(
    "No loss found: the signal does not fall beyond its noise.",
    "Check that the region lies in the bleached cell, or leave out --flip.",
)
NO_RECOVERY = Entry(
    "Failures",
    "no_recovery",
    "The signal does not come back beyond its noise. A level curve is no failure: it gives a "
    "limit on the mobile fraction",
    "The signal does not recover beyond its noise: the molecules are immobile, the recording is "
    "too short, or the recovery was over before the first frame.",
    "If the signal keeps falling, correct for fading.",
)
IMMOBILE = NO_RECOVERY.reworded(
    "The signal does not recover beyond its noise, so at most {most:.1%} of the molecules move "
    "on the time scale of this recording. A recovery that was over before the first frame, or "
    "is far slower, would not show.",
    "If you expect a recovery, image faster or for longer.",
)
MISPLACED_BLEACH = Entry(
    "Failures",
    "misplaced_bleach",
    "The jump is not at time 0",
    "The signal jumps at t = {time:g} s, but time 0 must be the first frame after the bleach.",
    "Subtract that from the times, or correct --bleach-frame.",
)
TOO_FEW_POINTS = Entry(
    "Failures",
    "too_few_points",
    "Too few frames for the model",
    "There are too few points: {count} after the bleach, where this fit needs at least {needed}.",
    "Record more frames, or raise --until.",
)
NO_CONVERGENCE = Entry(
    "Failures",
    "no_convergence",
    "The optimiser reached no minimum",
    "The optimiser did not reach a minimum, so there is no estimate.",
    "Try a simpler model or fix a parameter; if you chose the optimiser, change its learning "
    "rate or leave the default.",
)
SIMULATION_FAILS = NO_CONVERGENCE.reworded(
    "The fit was drawn to {name} = {value:.3g}, and the simulation fails just past that. {error}",
    "If it steps in time, lower its dt, or use jufdm.solve, which has no dt to choose.",
)
DERIVATIVE_FAILS = NO_CONVERGENCE.reworded(
    "The simulation's derivative by {name} fails at or near {name} = {value:.3g}. {error}",
    "Mend the model where it has no slope, as a root, a power or a logarithm has none at 0, or "
    "fix that parameter.",
)
WORKER_DIED = Entry(
    "Failures",
    "worker_died",
    "The process died repeatedly on this file",
    "The process that fitted this file died more than once, most likely for want of memory.",
    "Run it again with fewer --jobs.",
)
INTERNAL_ERROR = Entry(
    "Failures",
    "internal_error",
    "A fault in jufdm. The rest of the batch is unharmed",
    "jufdm failed on this file ({kind}: {error}).",
    "Please report it.",
)

# The recording

INCOMPLETE_RECOVERY = Entry(
    "The recording",
    "incomplete_recovery",
    "Under 80% of the recovery was recorded; in a movie, under 50%. Or it ends before `--at`",
    "The recovery is only about {share:.0%} complete at the last frame, so t½ and the mobile "
    "fraction are extrapolated.",
    "Compare the share regained, which needs no plateau, or record for longer.",
)
NO_PLATEAU = INCOMPLETE_RECOVERY.reworded(
    "The plateau is out of reach, so the data set no upper limit on t½.",
    INCOMPLETE_RECOVERY.remedy,
)
ENDS_BEFORE_AT = INCOMPLETE_RECOVERY.reworded(
    "The recording ends at {end:.4g} s, so the share regained at {at:g} s is unknown.",
    "Give an earlier --at.",
)
FAST_RECOVERY = Entry(
    "The recording",
    "fast_recovery",
    "Two thirds of it were over by the second frame; in a movie, 80%",
    "The recovery is faster than the frames: {share:.0%} of it is over by the second one, so "
    "t½, and any D or rate, rest on very few.",
    "Image faster, or bleach a larger spot.",
)
SHALLOW_BLEACH = Entry(
    "The recording",
    "shallow_bleach",
    "Under 10% of the signal, or under five times the noise",
    "The bleach is shallow: {depth:.1%} of the signal, against noise of {noise:.1%}. A slight "
    "drift would move t½ and the mobile fraction.",
    "Bleach harder, and check that the region lies on the spot.",
)
FEW_POINTS = Entry(
    "The recording",
    "few_points",
    "Under 12 frames after the bleach",
    "There are too few points after the bleach to check the shape or the noise, so t½ and the "
    "mobile fraction may be off by more than their intervals.",
    "Record more frames.",
)
DRIFT = Entry(
    "The recording",
    "drift",
    "A trend before the bleach, or a late decline, of over a tenth of the bleach and beyond the "
    "mobile fraction's interval; in a movie, movement by more than the spot's radius",
    "The signal drifts apart from the recovery, by more than the interval of the mobile "
    "fraction allows for. That moves t½ too.",
    "Check the focus. If nothing corrects for fading yet, use a reference region or --fading fit.",
)
SAMPLE_DRIFT = DRIFT.reworded(
    "The sample drifted by more than the spot's radius, which was corrected.",
    "Check the frames in the figure, and the focus.",
)
SATURATED = Entry(
    "The recording",
    "saturated",
    "Values sit at the detector's full scale",
    "The signal sits at the detector's full scale, which hides how bright it was.",
    "Lower the gain or the exposure.",
)
SATURATED_PIXELS = SATURATED.reworded(
    "{share:.1%} of the pixels around the spot are saturated, at the detector's full scale, "
    "when the bleach is measured. That hides how bright they were, and moves every figure.",
    "Lower the gain or the exposure.",
)
BLINDED = Entry(
    "The recording",
    "blinded",
    "The first frames climb out of the dark far faster than the rest recovers",
    "The first {count} frames after the bleach climb out of the dark far faster than the rest "
    "recovers, as a detector does that the bleach blinded. They were left out.",
    "If they are a fast pool of molecules, keep them with --bleach-frame.",
)
NO_PRE_BLEACH = Entry(
    "The recording",
    "no_pre_bleach",
    "The depth and the mobile fraction are unknown",
    "There are no pre-bleach frames, so the depth and the mobile fraction are unknown.",
    "If you know the signal before the bleach, give it as --baseline.",
)
NO_PRE_BLEACH_AXELROD = NO_PRE_BLEACH.reworded(
    "There are no pre-bleach frames, so the depth and the mobile fraction are unknown. The "
    "shape of an Axelrod bleach depends on the signal then, which was taken as 1, or for raw "
    "intensities as the brightest frame.",
    "If you know it, give it as --baseline.",
)
NO_PRE_BLEACH_IMAGE = NO_PRE_BLEACH.reworded(
    "There is no pre-bleach image, so the mobile fraction is unknown and D is less precise.",
    "If you have one, give it as --pre-bleach.",
)
NO_PRE_BLEACH_PROFILE = NO_PRE_BLEACH.reworded(
    "There is no profile from before the bleach. The sample was taken as evenly bright, as the "
    "profiles are a smooth dip between level flanks.",
    "If it was not, add such a profile.",
)
LOSS_OR_FADING = NO_PRE_BLEACH.reworded(
    "The signal falls from the first frame, which was read as FLIP. Nothing shows that the loss "
    "is not fading by the imaging.",
    "Record frames before the bleach, or another cell as the reference.",
)
RESCALED_CURVE = Entry(
    "The recording",
    "rescaled_curve",
    "The curve was scaled to start at 0, so the depth is unknown",
    "The curve was scaled to start from 0, so the depth of the bleach is unknown. The mobile "
    "fraction holds only if 1 is the pre-bleach level.",
    "Prefer raw intensities.",
)
SMALL_COMPARTMENT = Entry(
    "The recording",
    "small_compartment",
    "The reference lost over 5% at the bleach, yet no `--cell-radius` was given",
    "The reference lost {lost:.0%} of its signal at the bleach, so the cell is not large beside "
    "the spot, as assumed.",
    "Give --cell-radius, and check that the spot is no wider than --radius.",
)

# The fit

NOT_IDENTIFIABLE = Entry(
    "The fit",
    "not_identifiable",
    "An interval is open or spans more than a factor of ten, or a fraction is lost in the noise",
    "The data do not determine every parameter: {which}.",
    "Quote the limits and not the value, or fix a parameter that you know.",
)
NONE_IDENTIFIABLE = NOT_IDENTIFIABLE.reworded(
    "The data do not determine {names}.",
    "Fit fewer parameters, or give more data.",
)
TOO_NOISY = NOT_IDENTIFIABLE.reworded(
    "The curve is too noisy to determine {names}.",
    "Fit the mean curve of several cells with --average.",
)
COMBINATION = Entry(
    "The fit",
    "combination",
    "The data fix only a combination of parameters, or two can be swapped. For a reaction scheme, "
    "it names an experiment that would part them",
    "The data leave {names} open, and fix only {found}.",
    "{advice}",
)
TRADE_OFF = COMBINATION.reworded(
    COMBINATION.finding, "Fix one of them, give it a prior, or add an experiment that parts them."
)
NO_COMBINATION = COMBINATION.reworded("This experiment cannot determine {names}.", "{advice}")
SWAPPED = COMBINATION.reworded(
    "The fit is the same if you swap {pairs}, so each interval holds both.",
    "If you know which is the larger, say so with --bounds.{label}",
)
EVEN_STATE = Entry(
    "The fit",
    "even_state",
    "A scheme starts from a pattern, and at the fitted values settles to none",
    "At the fitted values the pattern that the scheme starts from dies away, so this is the FRAP "
    "of an even cell.",
    "If you bleached a patch, give each parameter a start and bounds that keep one.",
)
AT_BOUND = Entry(
    "The fit",
    "at_bound",
    "A bound sets a parameter in place of the data",
    "{name} sits at its bound of {bound:g}, which sets it in place of the data.",
    "Widen the bound, or fix the parameter and say so.",
)
CUT_BY_BOUND = AT_BOUND.reworded(
    "The interval of {name} ends at its bound of {bound:g}, where the data would go on.",
    "Do not quote that end as measured.",
)
CONTRADICTED = Entry(
    "The fit",
    "contradicted",
    "The model misses the curve, and its t½ or mobile fraction lies outside the measured interval",
    "The {model} model puts {name} too {side}: the curve itself shows {seen}. Its other "
    "parameters are then likely to be off too.",
    "{advice}",
)
CONTRADICTED_D = CONTRADICTED.reworded(
    "D may be off by more than its interval: plain diffusion puts {name} too {side}, where the "
    "curve shows {seen}. The measured t½ and mobile fraction stand.",
    "{advice}",
)
STRUCTURED_RESIDUALS = Entry(
    "The fit",
    "structured_residuals",
    "A model whose numbers are quoted misses the curve, or no steady rise follows it; in a "
    "movie, enough to move D by 20%",
    "The {model} model misses the shape of the curve, so {names} may be off by more than the "
    "interval says.",
    "{advice}",
)
UNEVEN_RECOVERY = STRUCTURED_RESIDUALS.reworded(
    "The curve jumps or wanders by {share:.0%} of its rise, which no recovery does. The "
    "intervals are widened, but t½ and the mobile fraction may be off by more.",
    "Look at the curve. If the cell moved or lost focus, cut there with --until.",
)
OTHER_HALF_MISSED = STRUCTURED_RESIDUALS.reworded(
    "The model misses the curve of the other half, so D and the permeability may be off by more "
    "than their intervals.",
    "Check the droplet's radius, and that the two regions are its halves.",
)
MODES_DISAGREE = STRUCTURED_RESIDUALS.reworded(
    "The modes, or the early and late frames, disagree about D by far more than their noise, "
    "and the interval is widened for it.",
    "Look at the residuals and the rates in the figure, and try --model auto.",
)
CORRELATED_SIMULATION = STRUCTURED_RESIDUALS.reworded(
    "The residuals are not random: the model misses something, or the noise is correlated. The "
    "intervals are widened for it.",
    "Check the model, and try other starts.",
)
NOISE_UNDERSTATED = STRUCTURED_RESIDUALS.reworded(
    "The residuals of {data} are {ratio:.2g} times the noise that was given, so the intervals "
    "are too narrow.",
    "Check the model, or leave out noise= so that its level is fitted.",
)
LONE_START = Entry(
    "The fit",
    "starts_disagree",
    "Of several starts of a simulation, only one reached the best fit",
    "Only one of {count} starts reached this fit, so there may be a better one.",
    "Run more starts, as with Inference.fit(starts=50).",
)
MOBILE_FRACTION_ABOVE_ONE = Entry(
    "The fit",
    "mobile_fraction_above_one",
    "Clearly so: check the normalisation, profile and geometry",
    "The recovery heads for more than was bleached, which is impossible. So no such mobile "
    "fraction is given, and t½ and any D or rate may be off too.",
    "Check the background, any reference, and the frames before the bleach; for a model, also "
    "what it assumes.",
)
DEPTH_ABOVE_ONE = Entry(
    "The fit",
    "depth_above_one",
    "The centre would be negative: check the background and r_e",
    "The depth would make the signal at the spot's centre negative, so none is given.",
    "Check the background, and any effective radius or delay that you gave.",
)
EFFECTIVE_DIFFUSION = Entry(
    "The fit",
    "effective_diffusion",
    "Of `binding` or a scheme, only the mean D, such as D/(1 + k_on/k_off), is determined. It is "
    "given as `D_effective`",
    "Plain diffusion fits as well, so only D/(1 + k_on/k_off) = {D:.3g} µm²/s is determined, "
    "and not D or the rates.",
    "Fix D to that of the free molecule, or bleach a smaller spot.",
)
MEAN_DIFFUSION = EFFECTIVE_DIFFUSION.reworded(
    "Plain diffusion fits as well, so only the mean D of all molecules, {D:.3g} µm²/s, is "
    "determined: the D of each species, weighted by its share.",
    "Fix D to that of the free molecule, or also bleach a smaller spot with faster frames.",
)
SINGLE_COMPONENT = Entry(
    "The fit",
    "single_component",
    "Of `two-component`, one species fits as well",
    "One component with D = {D:.3g} µm²/s fits as well, so the data show no second.",
    "Use --model diffusion.",
)
EXCHANGE = Entry(
    "The fit",
    "exchange",
    "An exponential fits a curve clearly better than diffusion; in a movie, broad and fine "
    "patterns recover too alike",
    "Broad and fine patterns recover at too nearly the same rate for diffusion. That points to "
    "exchange with binding sites, at about {rate:.2g}/s, and then D means little.",
    "If molecules gather in bright spots, try --model sites. Else try --model binding.",
)
EXCHANGE_FITS_BETTER = EXCHANGE.reworded(
    "An exponential fits clearly better than diffusion. That points to exchange, with binding "
    "sites or through a droplet's surface, and then D may mean nothing.",
    "Try --model reaction. A small compartment looks alike: if this is one, give --cell-radius.",
)
MEAN_MISFIT = STRUCTURED_RESIDUALS.reworded(
    "The model does not follow the mean curve exactly. Cells that differ can cause that, as can "
    "a second, slower pool. The intervals hold the scatter between cells, and not this misfit.",
    "Compare the fit with the mean curve.",
)
UNDETERMINED_CHOICE = Entry(
    "The fit",
    "undetermined_choice",
    "`auto` prefers a model whose own parameters the data do not determine",
    "The {model} model fits best, but the data do not determine its {names}.",
    "Take it as a sign that the simpler models miss something, and not as a measurement.",
)
AMBIGUOUS_MODEL = Entry(
    "The fit",
    "ambiguous_model",
    "`auto` has a runner-up within 2 of the best BIC",
    "The {model} model fits about as well, so these data cannot choose between them.",
    "Bleach spots of several sizes and fit them together.",
)
NO_FLUX_ACROSS = Entry(
    "The fit",
    "no_flux_across",
    "`--scheme fdm` is wrong for this geometry",
    "The 1D-FDM traps molecules in the focal plane, so its D is wrong for this geometry.",
    "Use it for comparison only.",
)

# The input

ASSUMED_TIME_UNIT = Entry(
    "The input",
    "assumed_time_unit",
    "Times with no unit look like milliseconds or frame numbers, or a clock has only two fields",
    "The times have no unit and step by {step:g}, which was taken as seconds. If they are "
    "milliseconds, days or frames, D is wrong.",
    "In that case, give --time-unit or --frame-interval.",
)
ASSUMED_STAMP_UNIT = ASSUMED_TIME_UNIT.reworded(
    "The stamps have no unit and step by {step:g}, which was taken as seconds. If they are "
    "milliseconds, t½ and D are wrong a thousandfold.",
    "In that case, give --frame-interval.",
)
ASSUMED_CLOCK = ASSUMED_TIME_UNIT.reworded(
    "Times such as {example} were read as {fields}, which could be wrong sixtyfold.",
    "Give the unit of their last field, as --time-unit s or --time-unit min.",
)
TIMES_OVERRIDDEN = Entry(
    "The input",
    "times_overridden",
    "A flag contradicts the file's own times",
    "The file's own frames are {steps}, but the flag was followed.",
    "Leave the flag out if the file is right.",
)
TIMES_FROM_DATES = Entry(
    "The input",
    "times_from_dates",
    "The times come from TIFF date tags, which may be those of the export",
    "The times come from the files' date tags, which some programs set on export.",
    "If the movie did not last {duration:.4g} s, give --frame-interval or --times.",
)
PIXEL_SIZE_OVERRIDDEN = Entry(
    "The input",
    "pixel_size_overridden",
    "A flag contradicts the file's calibration",
    "By {source} a pixel is {width:g} µm, but the flag was followed.",
    "Leave the flag out if the file is right.",
)
PLACEHOLDER_PIXEL = Entry(
    "The input",
    "placeholder_pixel",
    "The file's pixel is exactly 1 µm, which programs write when they have no calibration",
    "The file says that a pixel is exactly 1 µm wide, as programs do that have no calibration. If "
    "it is not, D is wrong by the square of the error.",
    "Give --pixel-size, even if it is 1.",
)
NOT_IN_SAMPLE_SHEET = Entry(
    "The input",
    "not_in_sample_sheet",
    "The sheet has no row for this curve",
    "The sample sheet has no row for this curve.",
    "Check its spelling.",
)
MISSING_RADIUS = Entry(
    "The input",
    "missing_radius",
    "The sample sheet gives a radius for other curves, and none for this one",
    "The sample sheet gives no radius for this curve, so it has no D and is missing from the "
    "mean of D.",
    "Fill in its radius, or give --radius for all that have none.",
)
UNKNOWN_SHEET_COLUMN = Entry(
    "The input",
    "unknown_sheet_column",
    "The sample sheet has a column of numbers under a heading that is not known",
    "The sample sheet's column {columns} was not used.",
    "If it should be, give it one of these headings: {known}.",
)
ROWS_LEFT_OUT = Entry(
    "The input",
    "rows_left_out",
    "Rows that hold data could not be used",
    "{count} rows with an intensity were left out, as they have no {missing}.",
    "Fill that in, or delete them.",
)
LINES_LEFT_OUT = ROWS_LEFT_OUT.reworded(
    "Line {lines} was left out, though it holds numbers like the data's.",
    "If it is data, give it a time or position and join it to the rest.",
)
DUPLICATE_DATA = Entry(
    "The input",
    "duplicate_data",
    "Another curve or movie holds the very same data",
    "These data are the same as those of {other}, so one cell would count twice.",
    "Remove one.",
)
DOUBTFUL_STAMPS = Entry(
    "The input",
    "doubtful_stamps",
    "A movie's time stamps contradict its nominal interval, have a gap, or are incomplete",
    "The frames' own stamps are {steps}, but the file's nominal interval is {interval:.4g} s. "
    "The stamps were used.",
    "If they are wrong, give --frame-interval.",
)
GAP_IN_STAMPS = DOUBTFUL_STAMPS.reworded(
    "The stamps show a gap of {gap:.3g} s after frame {frame}, as if frames were dropped. They "
    "were followed.",
    "Check that the sample did not move meanwhile.",
)
ABSURD_STAMPS = DOUBTFUL_STAMPS.reworded(
    "The frames' own stamps are {steps}, far too slow for most recoveries. They were used.",
    "If their unit is wrong, give --frame-interval.",
)
MISSING_STAMPS = DOUBTFUL_STAMPS.reworded(
    "Frame {frames} has no time stamp, and was placed between its neighbours.",
    "If that is wrong, give --times.",
)
UNUSED_STAMPS = DOUBTFUL_STAMPS.reworded(
    "The file has {count} time stamps that do not fit its {frames} frames, so its nominal "
    "interval was used.",
    "If the frames were not evenly spaced, give --times.",
)
BLEACH_ELSEWHEN = DOUBTFUL_STAMPS.reworded(
    "The file records a bleach before frame {stated}, but the images show it before frame "
    "{seen}. The images were followed.",
    "If they mislead, give --bleach-frame.",
)

CONTRADICTED_FRAME = Entry(
    "The input",
    "contradicted_input",
    "The images show the bleach at another frame or place than was given",
    "The images show the bleach at frame {seen}, but frame {given} was given.",
    "Unless you meant that, leave out --bleach-frame.",
)
CONTRADICTED_SPOT = CONTRADICTED_FRAME.reworded(
    "The images show the bleach at pixel x = {x}, y = {y}, outside the spot that was drawn.",
    "Move the spot, or leave it out.",
)

# Movies

WITHOUT_D = Entry(
    "Movies",
    "without_D",
    "The region's curve was measured, but no model could be fitted or none reproduces it",
    "There is no D, as {reason}.",
    "The measured t½, mobile fraction and share regained stand.",
)
LOSS_WITHOUT_D = WITHOUT_D.reworded(
    "There is no D, as a FLIP curve does not show where and how hard the laser bleached.",
    "The half time of the loss stands. To fit a model, use Network.bleach in Python.",
)
MODEL_FAULT = INTERNAL_ERROR.reworded(
    "There is no D, as jufdm failed in the model ({kind}: {error}).",
    "The measured figures stand. Please report it.",
)
MISSES_THE_REGION = CONTRADICTED.reworded(
    "The parameters are not to be trusted, as {reason}.",
    "Leave out --model, and anything fixed or bounded, to get the measured t½ and mobile fraction.",
)
FOCUS = EXCHANGE.reworded(
    "There is no D, as the whole of a small body was bleached, and that refills by exchange.",
    "Quote t½, or give --model reaction for a rate. If the cell around it is in view, --model "
    "sites also allows for diffusion and for binding again.",
)
NOT_ROUND = Entry(
    "Movies",
    "not_round",
    "The spot is clearly over 1.2 times as long as it is wide, or a droplet 1.15 times",
    "The spot is not round: it is at least {elongation:.1f} times as long as it is wide, and "
    "the rings average over that.",
    "Use --symmetry none, with no --cell-radius, to fit the shape as it is.",
)
NEAR_EDGE = Entry(
    "Movies",
    "near_edge",
    "It is off centre, and within 3.5 radii of the cell's edge",
    "The spot is only {gap:.2g} µm from the cell's edge, which blocks the flow from that side "
    "and biases D.",
    "Use --symmetry none, with no --cell-radius, to fit a flat cell's own outline, or bleach "
    "nearer the middle.",
)
SMALL_FIELD = Entry(
    "Movies",
    "small_field",
    "The field reaches less than two radii from its centre",
    "The spot nearly fills the field of view, so its outskirts are unknown, which biases D.",
    "Image a wider field.",
)
UNKNOWN_OFFSET = Entry(
    "Movies",
    "unknown_offset",
    "The movie fades by over 15%, and the dark level is unknown",
    "The movie fades by {lost:.0%}. Correcting that needs the camera's dark level, which was "
    "taken as 0.",
    "Give --offset, even if it is 0.",
)
NO_REFERENCE = Entry(
    "Movies",
    "no_reference",
    "Nothing unbleached is in view to show the fading",
    "Nothing unbleached is in view, so the curve is not corrected for fading, which would "
    "shorten t½ and lower the mobile fraction.",
    "Keep another bright body in the field, or draw a reference region (--roi).",
)
UNEVEN_DIFFUSION = Entry(
    "Movies",
    "uneven_diffusion",
    "D clearly differs, by a factor of over 1.6, from one side of the bleach to the other",
    "No one D describes this cell: it differs by a factor of about {factor:.2g} from one side "
    "of the bleach to the other. The interval is widened for it.",
    "Bleach within one zone.",
)
REFILLING = Entry(
    "Movies",
    "refilling",
    "The bleached amount in the plane is not conserved",
    "The bleached amount is not conserved: the plane refills from above and below, or by "
    "exchange, at about {rate:.2g}/s. That makes D too high. Allowing for it gives about "
    "{D:.2g} µm²/s.",
    "Bleach through the whole depth, or use a thinner sample.",
)
MOVEMENT = Entry(
    "Movies",
    "movement",
    "Frames were left out from a jump or a change of shape, or a shifting texture limits D",
    "The cell jumps or changes its shape after {time:.3g} s, so the last {count} frames were "
    "left out.",
    "Check the figure, and cut earlier with --until if it moves before then.",
)
UNSTEADY = MOVEMENT.reworded(
    "There is no D, as the cell jumps or changes its shape within the first frames after the "
    "bleach.",
    "Check in the figure that the region stays on the bleach. If the bleach was another frame, "
    "give --bleach-frame.",
)
SHIFTING_TEXTURE = MOVEMENT.reworded(
    "The cell's texture or shape keeps shifting, which limits what the movie says of D. The fit "
    "leans on the first frames, and the interval is widened.",
    "Bleach deeper, or image faster.",
)
SEVERAL_CELLS = Entry(
    "Movies",
    "several_cells",
    "`fit_movie` gave one of several bleached cells",
    "{count} cells were bleached, and this is the result of one.",
    "Choose with a cell region (roi), or use fit_files, which gives them all.",
)

# Droplets

DROPLET = Entry(
    "Droplets",
    "droplet",
    "A small round body regains signal from outside, and `--geometry droplet` was not given",
    "This small round body regains signal from outside, as a droplet does. This fit takes it "
    "for sealed, so its D may be far off.",
    "Use --geometry droplet.",
)
FITTED_AS_DROPLET = DROPLET.reworded(
    "This small round body regains signal from outside, which no sealed cell does, so it was "
    "fitted as a spherical droplet.",
    "If it is one, say so with --geometry droplet.",
)
WINDOW_DEPENDENCE = Entry(
    "Droplets",
    "window_dependence",
    "The early frames alone clearly give another D, by over 15%",
    "D depends on the time window, and exchange at the surface does not explain that: the first "
    "{time:.3g} s alone give {D:.2g} µm²/s. The interval is widened for it. The droplet may "
    "hold several species, or the bleach may be no column.",
    "Try --model auto.",
)
UNKNOWN_FADING = Entry(
    "Droplets",
    "unknown_fading",
    "No neighbour, dilute phase or pre-bleach frames show the fading",
    "Nothing in the movie shows how it fades, and fading mimics a lower permeability. The "
    "intervals allow for that.",
    "Give --offset or --fading, or record frames before the bleach.",
)
OVAL_DROPLET = NOT_ROUND.reworded(
    "The droplet is {elongation:.1f} times as long as it is wide, and was taken for a sphere of "
    "the same section. That biases the permeability, and after a whole or half bleach D too.",
    "Choose rounder droplets, or bleach a small spot inside and quote only D.",
)
DROPLET_LOST = MOVEMENT.reworded(
    "The droplet jumps, fuses or leaves the focus after {time:.3g} s, so the last {count} "
    "frames were left out.",
    "Check the figure, and cut earlier with --until if it moves before then.",
)

ENTRIES = tuple(entry for entry in list(globals().values()) if isinstance(entry, Entry))
