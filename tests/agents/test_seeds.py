from mmwave_agents.seeds import MAX_SEED, SeedStream


def test_the_streams_cannot_meet():
    ranges = [(stream.seed(0, 0), stream.seed(MAX_SEED, 2**64 - 1)) for stream in SeedStream]
    assert ranges[0][0] > 2**64
    assert all(ranges[index][1] < ranges[index + 1][0] for index in range(len(ranges) - 1))
    assert SeedStream.TRAINING.seed(0, 2**64 - 1) < SeedStream.TRAINING.seed(1, 0)
