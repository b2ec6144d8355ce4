"""The tabs above the plots. To add one, write a `Page` and append it to `PAGES`."""

from bilmor_gui.plots.pages.frequency import FrequencyPage
from bilmor_gui.plots.pages.over_range import RangePage
from bilmor_gui.plots.pages.page import Page
from bilmor_gui.plots.pages.proof import ProofPage
from bilmor_gui.plots.pages.responses import ErrorPage as ErrorPage
from bilmor_gui.plots.pages.responses import ResponsePage
from bilmor_gui.plots.pages.singular_values import SingularValuesPage
from bilmor_gui.plots.pages.studies import GammaPage, OrderPage

# Projects store a tab by its place in this list.
PAGES: tuple[type[Page], ...] = (
    SingularValuesPage,
    ResponsePage,
    ErrorPage,
    OrderPage,
    GammaPage,
    RangePage,
    FrequencyPage,
    ProofPage,
)
HSV, RESPONSE, POINTWISE, BY_ORDER, BY_GAMMA, BY_RANGE, FREQUENCY, PROOF = range(8)
