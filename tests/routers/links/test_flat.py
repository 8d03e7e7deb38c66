from dtar.seeds import Stream
from tests.support.hand_links import played
from tests.support.small_worlds import small_maker

BUSY = "links.flows=400", "traffic.offered_gbps=3000"


def outcome_of(router, *keys):
    maker = small_maker(*BUSY, *keys)
    return played(maker, maker.links.snapshots.numbered(Stream.VALIDATION, "normal", 0), router)


def test_a_prober_with_one_path_is_flat_reported():
    same = small_maker(*BUSY).links.config.routers.flat_reported.model_dump() | {"paths": 1}
    keys = [f"routers.flat-probing.{key}={value}" for key, value in same.items()]
    probing, reported = outcome_of("flat-probing", *keys), outcome_of("flat-reported")
    assert probing.paths.arcs.tolist() == reported.paths.arcs.tolist()
    assert not probing.live_reads.any()


def test_more_probes_read_more_and_carry_more():
    one, four, many = (
        outcome_of("flat-probing", f"routers.flat-probing.paths={paths}") for paths in (1, 4, 32)
    )
    assert 0 < four.live_reads.mean() < many.live_reads.mean() < len(many.loads_gbps)
    assert one.carried.sum() < min(four.carried.sum(), many.carried.sum())
