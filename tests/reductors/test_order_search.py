import pytest

from numerics.reductors.order_search import interpolated_order, smallest_order


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("least", [1, 4])
def test_every_threshold_is_found_from_every_start_with_no_order_tried_twice(least, step):
    for threshold in range(1, 15):
        for start in range(15):
            tried = []

            def meets(order, threshold=threshold, tried=tried):
                tried.append(order)
                return order >= threshold

            found = smallest_order(meets, start, 12, least=least, step=step)
            assert found == (max(threshold, least) if threshold <= 12 else None)
            assert len(tried) == len(set(tried))
            assert least <= min(tried) <= max(tried) <= 12


def test_interpolation_never_returns_an_order_that_fails():
    for passing in range(11, 40):
        order = interpolated_order(lambda r: 1 / r**2, 1e-2, 2, passing, tries=2)
        assert 10 <= order <= passing
