from yasa_spark._core.coverage import fleet_summary, percent


def test_some_is_never_rounded_to_none_nor_most_to_all():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "1%", "50%", "99%", "100%"]


def test_a_summary_names_the_machines_that_were_judged_too_little_with_the_reason():
    sound = {"platform": "P", "machine": "a", "watched_share": 1.0, "unwatched": {}, "reason": None}
    blind = sound | {"machine": "b", "watched_share": 0.2, "unwatched": {"off": 0.3, "learning": 0.5}, "reason": "Why."}
    assert fleet_summary([sound, blind]) == (
        "Judged 60% of the machines' last 7 days. P/b: judged 20%, learning 50%, stopped 30% (Why)."
    )
    assert fleet_summary([blind] * 5).endswith("2 more were judged less than 50%; see `yasa status`.")
