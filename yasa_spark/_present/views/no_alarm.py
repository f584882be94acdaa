"""Why a flagged stretch raised no alarm, in one sentence for each rule of the held_back table."""

from yasa_spark._storage.sql import literal

# Each follows the sensor's name and its severity. It says what held the alarm back, and then what would let it through.
RULES = {
    "threshold": "which is too little for a stretch of this length; raise alarm.false_alarms_per_month to hear of less",
    "young": "but the machine was young, and only gross faults alarm then; mark a normal period to skip that wait",
    "cause": "but it counts as weather or a setting, which only explain the other sensors; if it shows the machine's"
    " condition, take its context mark away or state its harmful side in the tag map",
    "harmless_side": "but it was off on a harmless side, as heat and vibration are when low; state another harmful"
    " side in the tag map to hear of it",
    "small": "but it was off by less than its min_change, which for heat is a degree by default; state a lower one"
    " in the tag map to hear of it",
    "repaired": "but it was on its way back from damage or from an accepted change, and a repair raises no alarm",
    "weight": "but its weight is under 1, which left too little; raise its weight in the tag map or in alarm.weights",
    "feedback": "but it was like an alarm that was called false, or was being learnt again after maintenance;"
    " withdraw that feedback to hear of it",
    "trusted": "but it lies in a period that is marked as normal; shorten that period if the machine was not well",
    "standing": "but an earlier alarm had reported it already; it is news again at twice its size",
}

_BY_RULE = " ".join(f"WHEN {literal(rule)} THEN {literal(words)}" for rule, words in RULES.items())

WHY_NO_ALARM = f"""concat(
  sensor, ' was ', format_number(severity, '0.#'), ' deviations off',
  coalesce(' where an alarm needed ' || format_number(threshold, '0.#'), ''), ', ',
  CASE rule {_BY_RULE} ELSE 'but was held back' END, '.'
)"""
