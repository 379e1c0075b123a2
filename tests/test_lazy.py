from fastinv._lazy import cached_forever


def test_cached_forever_tells_keywords_apart():
    make = cached_forever(lambda a, b=0, c=0: [a, b, c])
    found = [make(1), make(1, b=2), make(1, b=3), make(1, c=2)]
    assert found == [[1, 0, 0], [1, 2, 0], [1, 3, 0], [1, 0, 2]]
    assert make(1, b=2, c=3) is make(1, c=3, b=2)
