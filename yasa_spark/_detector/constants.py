"""Every constant of the detector, with its source.

"Ablation X" is the row X of `python -m benchmarks.ablations`, whose results are in docs/detection-results.md. The value
was chosen on the development sets named there. "Definition" marks a value that defines a word or bounds a cost, and was
not fitted. Modules read these as `constants.NAME`, so that an ablation can replace them.
"""

from scipy.special import ndtri

# ---- The scale of severities

# A window is anomalous from this many deviations. Derivation: the largest of a month's 720 windows on 250 sensors is
# about sqrt(2 ln 180,000) = 4.9 for normal noise, and one more allows for the several statistics of a window.
THRESHOLD, CHANCE_MARGIN = 6.0, 1.0
# Definition: the three-sigma limit, outside which a value is no part of the bulk, and the two-sigma warning limit.
OFF_BASELINE, ONSET = 3.0, 2.0
# Definition: scales are read where this share of the data is left on one side, which is so many normal deviations out.
TAIL = 0.05
TAIL_DEVIATIONS = float(ndtri(1 - TAIL))

# ---- Default durations. Definition: released settings, in windows, and calendar limits for long windows.

LEARNING_WINDOWS, MAX_HOLD_WINDOWS, START_UP_WINDOWS, CLEAR_WINDOWS = 48, 24, 2, 2
ADOPTION_WINDOWS, ADOPTION_DAYS = (4, 72), 3
CLEAR_HOURS = 6
# Definition: this share of a duration will do, so that one lost reading does not cost another block.
ENOUGH = 0.9

# ---- Stops. Definitions of what a stop looks like; ablation "stop detection".

STOP_SENSORS, RUNNING_BLOCKS = 3, 16
# A sensor can tell a stop if its running level is this many times its noise away from zero.
CLEAR_OF_ZERO = 8.0
# Shares of a sensor's running level.
AT_REST, HALVED, FALLEN = 0.1, 0.5, 0.8
# Shares of the sensors.
IDLE_SHARE, TRIP_SHARE, COASTING_SHARE, MOST, NEARLY_ALL = 0.1, 0.25, 0.4, 0.6, 0.8

# ---- Instruments and signal types. Definitions.

# A reading is held for so many of the sensor's longer gaps, which are read at this quantile.
HOLD_GAPS, GAP_QUANTILE = 3, 0.9
# Derivation: once a year on a fleet that takes 10^12 readings a year.
CHANCE_OF_FREEZE = 1e-12
ABSURD_FACTOR = 1e4
# What control systems write in place of a reading.
SENTINELS = (-999999, -99999, -32768, -32767, -9999, -999.25, -999, 9999, 32767, 65535, 99999, 999999)
# A counter has risen this often, and rises so many times for each reset and for each other fall.
COUNTER_RISES, RISES_A_RESET, RISES_A_FALL = 8, 8, 20
# An angle has turned by so many degrees, and then jumps by more than so many.
ANGLE_SPREAD, WRAP = 60.0, 330.0
# A switch has whole values within this range, and changes at fewer than this share of its steps.
SWITCH_STATES, SWITCH_CHANGES = 8, 0.05

# ---- Expected values

# The half-life of the smoothed copy of each sensor. Ablation "thermal lag".
LAG_WINDOWS = 1.0
# Harmonics of the time of day, used once so many days are learnt. Ablation "daily cycle".
HARMONICS, CYCLE_DAYS = 2, 2
# The half-life of the covariance, within limits in windows. Ablation "long memory".
MEMORY_DAYS, MEMORY_WINDOWS = 60, (240, 1440)
# Added to the correlations' diagonal, and more, times features over squared windows, at first. Ablation "young ridge".
RIDGE, YOUNG_RIDGE = 1e-3, 2.0
# From this cross-validated R squared a prediction counts in full. Below it, it shrinks. Ablation "shrinkage".
FULLY_EXPLAINED = 0.8
# Definition: the cost of a group grows with the cube of its sensors.
GROUP_SENSORS = 64
# Definition: blocked cross-validation, of the first regression and of each SVM.
FOLDS = 6
# A sensor is left out of the predictors at this smoothed deviation, or at THRESHOLD in one step, and at most so many
# are. Ablation "elimination".
SUSPECT, SUSPECT_ROUNDS = 4.0, 3
# The machine as a whole has moved if the others' squared distance is still this many times its expectation.
# Ablation "whole machine".
ELSEWHERE = 4.0
# A suspect is learnt after all once it has been one for this share of the memory, or of a shorter history. Calm time
# counts against that at this rate. Ablation "suspects kept out".
SUSPECT_MEMORY, SUSPECT_HISTORY, SUSPECT_LEAK = 0.5, 0.25, 0.25
# A suspect has stepped if under this share of its residual was there before. Ablations "offsets", and "offsets of
# steps alone".
ABRUPT = 1 / 3
# Siblings correlate by at least this, and the others must explain this share of them. Ablation "siblings".
# One faulty sensor is the simpler explanation, so a set must stand out by this factor more.
SIBLING_CORRELATION, MOST_SIBLINGS, EXPLAINED, PARSIMONY = 0.9, 5, 0.5, 1.25
# Derivation: the variance of a prediction is 1 + distance / n times the residual's. The usual distance, up to twice the
# number of features, is in the scales already. Ablation "widening".
LEVERAGE = 1.0
# The bias of a linear model does not fade with more data, so n is at most this. Ablation "lasting leverage".
LEVERAGE_WINDOWS = 100
# This share of a prediction's distance beyond the learnt range is added to its deviation. Ablation "widening".
EXTRAPOLATION = 0.25
# So is this share of a move beyond the usual ones. Ablation "fast moves".
HASTE = 0.25
# Definition: a flag says that its range was widened from this factor on.
WIDENED = 2.0

# ---- One sensor

# Definition: windows kept for calibration, for onsets, and for one SVM; and the most blocks between reviews.
HISTORY_WINDOWS, RECENT_WINDOWS, SVM_WINDOWS, REVIEW_BLOCKS = 1080, 120, 200, 24
# Definition: the least share of the history that a baseline stands on.
LEAST_TRAINING = 0.25
# Medians over so many windows. Each statistic uses the first few, and less noise only the last of its own. A horizon is
# used once the history spans it so many times. Ablation "horizons".
HORIZONS, HORIZONS_USED, HORIZON_SPANS = (1, 3, 9, 27), (4, 1, 3, 3), 6
# A median over several windows is looked at less often, so it counts for this much more. Ablation "horizon gain".
HORIZON_GAIN = 1.3
# Definition: a median counts only while the present shift is at least this share of it.
STILL_THERE = 0.5
# Scales grow by 1 + (SHORT_REFERENCE / independent values) squared. Ablation "short reference".
SHORT_REFERENCE = 3.8
# No level's scale is less than this share of the sensor's range. Ablation "material floor".
MATERIAL = 0.005
# Noise is measured from this share of its upper quantile. Derivation of the least scale: the logarithm of a mean of 11
# absolute differences of normal noise has a deviation of about 0.27, and a median of three of them of 0.18.
NOISE_FLOOR, LEAST_LOG_SCALE = 0.05, 0.15
# An event is usual once the history holds so many, or this share of the budget's; one fewer for a spike or noise. A new
# one must exceed those by the margin. Events are so many windows apart. Ablation "sensor's events".
EVENTS, EVENTS_SHARE, EVENT_MARGIN, EVENT_GAP = 3, 0.5, 1.5, 6
# Definition: the shortest segment of the levels.
SEGMENT_WINDOWS = 3
# A change has settled if under this share of it came with the slope of its last segment. Ablation "slow drifts".
STEADY = 0.5
# Definition: one sine explains this share of an oscillation.
WAVY = 0.75

# ---- Regimes, which only describe. Definitions.

# A regime has been held for so many windows, and fewer than this share of the sensors are so many deviations from it.
REGIME_WINDOWS, REGIME_SHARE, REGIME_DISTANCE, MOST_REGIMES = 6, 0.2, 4.0, 12

# ---- The machine's alarm

# Severities that have lasted so many windows have thresholds of their own. Ablation "durations".
DURATIONS = (0, 3, 12)
# A threshold is a margin above the size that events reach RESTLESS times as often as the budget allows, over so many
# days. Ablation "machine's events".
RESTLESS, MACHINE_MARGIN, BUDGET_DAYS = 6, 1.3, 360
# For all but the longest duration, a Pareto tail is followed from there to this share of the budget. Ablation "tail".
BUDGET_SHARE = 0.67
# While a machine's marginal alarms are this many over its budget, its thresholds rise by the margin again.
# Ablations "marginal alarms" and "staying up".
MARGINAL_ALARMS = 0.5
# Definition: whatever their size, alarms beyond this multiple of the budget raise the thresholds by a margin each.
MOST_ALARMS = 3
# The factor on the sensors' joint deviation. Ablation "joint".
JOINT = 1.1
# A sensor that has been off twice in so many days, or once for this share of the adoption time, is news again only at
# WORSE times that severity. So is one that an alarm has left standing. Ablation "repeats".
REPEAT_DAYS, LONG_EPISODE, WORSE = 14, 1 / 3, 2.0
# Definition: hysteresis, as a share of the threshold.
RELEASE = 0.6
# Definition: the time budget is saved up over so many days.
SAVED_DAYS = 90
# Definition: windows without a verdict that end an alarm, and windows from which its shares and reason are taken.
SILENT_WINDOWS, CAUSE_WINDOWS = 12, 2
# Definition: an alarm lists at most so many sensors, each with at least this share of the leader's evidence.
MOST_SHARES, LEAST_SHARE = 20, 0.02
# Definition: a sensor is among those that lead an alarm from this share of the first one's evidence.
LEADING_SHARE = 0.25

# ---- Trends, which only describe. `python -m benchmarks.trends` measures them; docs/trends.md has the results.

# Definition: a trend has lasted so many days. A segment has so many or more, and a change settles in twice that.
TREND_DAYS, SETTLED_DAYS = 21, 7
# Definition: the days that are remembered, and those between reviews. A day counts if this share of it has readings.
TREND_MEMORY_DAYS, TREND_REVIEW_DAYS, DAY_SHARE = 364, 28, 0.25
# Definition: load is learnt from the changes over so many days. A sensor has at most so many predictors, and one for so
# many days, which is the usual rule of thumb for a regression.
CHANGE_DAYS, MOST_PREDICTORS, DAYS_A_PREDICTOR = 3, 6, 10
# Over a season a coefficient may be this far out, and regression dilution this many times what the days show. A change
# keeps this share of its size without any one predictor. Chosen on the gas turbine and the wind turbines.
COEFFICIENT_ERROR, DILUTION, LEFT_WITHOUT = 0.25, 3.0, 0.5

# ---- Feedback. `python -m benchmarks.feedback` measures it; docs/feedback.md has the results.

# An event is like a false alarm up to this many times its size, which leaves room for noise below a fault of twice the
# size, and of its length. The sensors that are off again had this share of its evidence: chosen on the gas turbine.
# Definition: the sensors' shifts point the same way from this cosine on.
LIKE_MARGIN, LIKE_SHARE, LIKE_COSINE = 1.5, 2 / 3, 0.5
# After maintenance the regression, and then each sensor, takes half the adoption time within these limits in windows.
# With three, routine work cost the gas turbine 3 of 14 planted faults, and with eight none.
RELEARNING_WINDOWS = 8, 24
# Definition: maintenance that is entered more than so many days after the work starts no new learning.
LATE_DAYS = 14
