"""Every constant of the detector, with its source.

"Ablation X" is the variant X of `benchmarks/variants.py`, which docs/detection-results.md says how to run. The value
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
# Derivation: the standard deviation of a normal law over its median absolute deviation.
MAD_TO_DEVIATION = float(1 / ndtri(0.75))

# ---- Default durations. Definition: released settings, in windows, and calendar limits for long windows.

LEARNING_WINDOWS, MAX_HOLD_WINDOWS, START_UP_WINDOWS, CLEAR_WINDOWS = 48, 24, 2, 2
ADOPTION_WINDOWS, ADOPTION_DAYS = (4, 72), 3
CLEAR_HOURS = 6
# Definition: this share of a duration will do, so that one lost reading does not cost another block.
ENOUGH = 0.9

# ---- Stops. Definitions of what a stop looks like; ablation "stop detection".

STOP_SENSORS, RUNNING_BLOCKS = 3, 16
# A sensor can tell a trip if its running level is this many times its noise away from zero.
CLEAR_OF_ZERO = 8.0
# Shares of a sensor's running level.
AT_REST, HALVED, FALLEN = 0.1, 0.5, 0.8
# Shares of the sensors.
IDLE_SHARE, TRIP_SHARE, COASTING_SHARE = 0.1, 0.25, 0.4
# A stop is given up after so many doubted windows: twice the longest trip of the real compressor.
DOUBT_WINDOWS = 6
# A plant cycles once it has gone idle this many times more than once a window. The bioreactor does so twice a window,
# and the wind turbines a third of a time.
CYCLES = 12
# A sensor that read zero has come alive at this many times its noise, which is five times THRESHOLD.
WOKEN = 30

# ---- Instruments and signal types. Definitions.

# A reading is held for so many of the sensor's longer gaps, which are read at this quantile.
HOLD_GAPS, GAP_QUANTILE = 3, 0.9
# Derivation: under once a year on 100,000 sensors at 5 s, which take 6.3 x 10^11 readings.
CHANCE_OF_FREEZE = 1e-12
ABSURD_FACTOR = 1e4
# What control systems write in place of a reading.
SENTINELS = (-999999, -99999, -32768, -32767, -9999, -999.25, -999, 9999, 32767, 65535, 99999, 999999)
# A counter has risen this often, in all and for each reset, and so many times for each other fall.
COUNTER_RISES, RISES_A_FALL = 8, 20
# The degrees of a circle.
TURN = 360.0
# A switch has whole values under this size, and changes at fewer than this share of its steps.
SWITCH_STATES, SWITCH_CHANGES = 8, 0.05
# A logging rate is another one from this factor on: a doubling must count, with room for jitter.
OTHER_RATE = 1.75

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
# A lasting event is a fault, however often it came, from so many times the size at which the bulk would flag it. From 2
# to 4 a fault's sixth coming is caught, and neither 2 nor 3 adds an alarm on the real machines. Ablation "repeated
# faults".
MOST_USUAL = 3.0
# Definition: the shortest segment of the levels.
SEGMENT_WINDOWS = 3
# Definition: one sine explains this share of an oscillation.
WAVY = 0.75

# ---- Regimes, which only describe. Definitions.

# A regime has been held for so many windows, and fewer than this share of the sensors are so many deviations from it.
REGIME_WINDOWS, REGIME_SHARE, REGIME_DISTANCE, MOST_REGIMES = 6, 0.2, 4.0, 12

# ---- The machine's alarm

# Severities that were reached in so many of so many windows have thresholds of their own: now, for three windows and
# for most of twelve. Ablation "durations".
DURATIONS = ((0, 0), (3, 3), (9, 12))
# A threshold is a margin above the size that events reach RESTLESS times as often as the budget allows, over so many
# days. Ablation "machine's events". Margins from 1.1 to 1.3 catch alike on the gas turbine and the wind turbines.
RESTLESS, MACHINE_MARGIN, BUDGET_DAYS = 6, 1.2, 360
# Definition: the budget's month has at least so many windows.
MONTH_WINDOWS = 60
# A machine may be so many alarms over its budget before each further one raises its thresholds by the margin. One that
# went far over its threshold counts as one in MOST_ALARMS. Ablation "debt".
OVERDRAFT, MOST_ALARMS = 0.5, 3
# The evidence of a load tag counts for this much. Ablation "load".
LOAD_GAIN = 0.5
# Where no least change is stated, a part's heat that is off by under so many degrees, and under this share of its
# level, raises no change. The regression is that far out for days after a wear that it has partly learnt. Ablation
# "slight heat".
SLIGHT_HEAT, SLIGHT_SHARE = 1.0, 0.025
# A machine is young for so many windows, and its changes are modest for at most so many days. Until then a lone change
# must be this share of the sensor's level. The production line meets its other loads within 240 windows of its start.
# Ablation "youth".
YOUNG_WINDOWS, YOUNG_DAYS, YOUNG_SHARE = 288, 21, 0.1
# The factor on the sensors' joint deviation. Ablation "joint".
JOINT = 1.1
# Definition: markedly worse.
WORSE = 2.0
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

# ---- Damage. The thresholds were chosen on the development machines of `python -m benchmarks.damage`.

# Definition: the windows in a sample of the calm history. A baseline is a sensor's older half, or its first so many.
BASELINE_WINDOWS, OLD_SHARE, OLD_WINDOWS = 384, 0.5, 40
# Definition: its range leaves out this share at each end, which is one of the first windows.
RANGE_TAIL = 0.03
# Slopes are learnt from the changes over this share of the history. Their ridge grows by this much times the square of
# sensors over changes, which matters while they are few.
CHANGE_SHARE, FEW_CHANGES_RIDGE = 0.04, 0.1
# Definition: the windows of a median that has lasted, and those from which a shape is read.
LASTING_WINDOWS, SHAPE_WINDOWS = 6, 72
# Far above all that a sensor has read is by this share of its level. ISO 20816's zones lie 1.6 times apart or more.
GROSS = 0.5
# An amount that matters is this share of the level, and of the range. It is significant at so many times the wander.
MATTERS_OF_LEVEL, MATTERS_OF_RANGE, SIGNIFICANT = 0.15, 0.25, 4.0
# Definition: a baseline has crept if its later half lies this share of its wander above its earlier half.
CREPT = 0.25
# Definition: evidence that no other sensor seconds must be this many times as large.
ALONE = 3.0
# Wear is so many times the wander, in sensors that move so many times further than that from window to window. This
# share of it came with slopes, and it strays from a smooth curve by at most this share.
WORN, FOLLOWS_LOAD, GROWN, SMOOTH = 2.0, 2.0, 0.4, 0.16
# Definition: damage waits at most so many days of calm running before it ends.
HOLD_DAYS = 4

# ---- Fixed limits

# Definition: the dead band, as a share of the way from a limit to the sensor's mean reading inside it. With a limit a
# quarter of the instrument's range away, that is 2.5% of the range.
DEAD_BAND = 0.1

# ---- Trends, which only describe. `python -m benchmarks.trends` measures them; docs/trends.md has the results.

# Definition: a trend has lasted so many days. A segment has so many or more, and a change settles in twice that.
TREND_DAYS, SETTLED_DAYS = 21, 7
# Definition: the days that are remembered, and those between reviews. A day counts if this share of it has readings.
TREND_MEMORY_DAYS, TREND_REVIEW_DAYS, DAY_SHARE = 364, 28, 0.25
# Definition: load is learnt from the changes over so many days, and a row names so many of a sensor's predictors.
CHANGE_DAYS, MOST_PREDICTORS = 3, 6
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
