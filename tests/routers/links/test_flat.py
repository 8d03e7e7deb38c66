from dtar.seeds import Stream
from tests.support.hand_links import asked, course_of
from tests.support.small_worlds import small_maker

BUSY = "links.flows=400", "traffic.offered_gbps=3000"


def course(router, *keys):
    maker = small_maker(*BUSY, *keys)
    return course_of(maker, maker.links.snapshots.numbered(Stream.VALIDATION, "normal", 0), router)


def test_a_prober_with_one_path_is_flat_reported():
    same = small_maker(*BUSY).links.config.routers.flat_reported.model_dump() | {"paths": 1}
    keys = [f"routers.flat-probing.{key}={value}" for key, value in same.items()]
    probing, reported = course("flat-probing", *keys), course("flat-reported")
    assert probing.samples[0].paths.arcs.tolist() == reported.samples[0].paths.arcs.tolist()
    assert not probing.placements.reads.any()


def test_more_probes_read_more_and_carry_more():
    courses = [
        course("flat-probing", f"routers.flat-probing.paths={paths}") for paths in (1, 4, 32)
    ]
    one, four, many = (own.samples[0] for own in courses)
    assert (
        0 < asked(courses[1]).reads.mean() < asked(courses[2]).reads.mean() < len(many.loads_gbps)
    )
    assert one.carried.sum() < min(four.carried.sum(), many.carried.sum())
