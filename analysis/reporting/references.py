"""The papers that a page's methods cite."""

from collections.abc import Mapping

from .document import Block, Document, Heading, Paragraph, Picture, Section, Table

PAPERS = {
    "Borgonovo, 2007": "Borgonovo, E. (2007). A new uncertainty importance measure. Reliability "
    "Engineering & System Safety 92, 771-784. doi:10.1016/j.ress.2006.04.015",
    "Campolongo et al., 2007": "Campolongo, F., Cariboni, J. and Saltelli, A. (2007). An effective "
    "screening design for sensitivity analysis of large models. Environmental Modelling & "
    "Software 22, 1509-1518. doi:10.1016/j.envsoft.2006.10.004",
    "Del Moral et al., 2006": "Del Moral, P., Doucet, A. and Jasra, A. (2006). Sequential Monte "
    "Carlo samplers. Journal of the Royal Statistical Society B 68, 411-436. "
    "doi:10.1111/j.1467-9868.2006.00553.x",
    "Emerick and Reynolds, 2013": "Emerick, A. A. and Reynolds, A. C. (2013). Ensemble smoother "
    "with multiple data assimilation. Computers & Geosciences 55, 3-15. "
    "doi:10.1016/j.cageo.2012.03.011",
    "Herman and Usher, 2017": "Herman, J. and Usher, W. (2017). SALib: an open-source Python "
    "library for sensitivity analysis. Journal of Open Source Software 2(9), 97. "
    "doi:10.21105/joss.00097",
    "Kass and Raftery, 1995": "Kass, R. E. and Raftery, A. E. (1995). Bayes factors. Journal of "
    "the American Statistical Association 90, 773-795. doi:10.1080/01621459.1995.10476572",
    "McKay et al., 1979": "McKay, M. D., Beckman, R. J. and Conover, W. J. (1979). A comparison of "
    "three methods for selecting values of input variables in the analysis of output from a "
    "computer code. Technometrics 21, 239-245. doi:10.2307/1268522",
    "Morris, 1991": "Morris, M. D. (1991). Factorial sampling plans for preliminary computational "
    "experiments. Technometrics 33, 161-174. doi:10.1080/00401706.1991.10484804",
    "Oakley and O'Hagan, 2004": "Oakley, J. E. and O'Hagan, A. (2004). Probabilistic sensitivity "
    "analysis of complex models: a Bayesian approach. Journal of the Royal Statistical Society B "
    "66, 751-769. doi:10.1111/j.1467-9868.2004.05304.x",
    "Pianosi and Wagener, 2018": "Pianosi, F. and Wagener, T. (2018). Distribution-based "
    "sensitivity analysis from a generic input-output sample. Environmental Modelling & Software "
    "108, 197-207. doi:10.1016/j.envsoft.2018.07.019",
    "Plischke et al., 2013": "Plischke, E., Borgonovo, E. and Smith, C. L. (2013). Global "
    "sensitivity measures from given data. European Journal of Operational Research 226, 536-550. "
    "doi:10.1016/j.ejor.2012.11.047",
    "Saltelli et al., 1999": "Saltelli, A., Tarantola, S. and Chan, K. P.-S. (1999). A "
    "quantitative model-independent method for global sensitivity analysis of model output. "
    "Technometrics 41, 39-56. doi:10.1080/00401706.1999.10485594",
    "Saltelli et al., 2010": "Saltelli, A., Annoni, P., Azzini, I., Campolongo, F., Ratto, M. and "
    "Tarantola, S. (2010). Variance based sensitivity analysis of model output. Design and "
    "estimator for the total sensitivity index. Computer Physics Communications 181, 259-270. "
    "doi:10.1016/j.cpc.2009.09.018",
    "Sobol, 2001": "Sobol, I. M. (2001). Global sensitivity indices for nonlinear mathematical "
    "models and their Monte Carlo estimates. Mathematics and Computers in Simulation 55, 271-280. "
    "doi:10.1016/S0378-4754(00)00270-6",
    "Taylor, 2001": "Taylor, K. E. (2001). Summarizing multiple aspects of model performance in a "
    "single diagram. Journal of Geophysical Research 106, 7183-7192. doi:10.1029/2000JD900719",
    "Willmott, 1981": "Willmott, C. J. (1981). On the validation of models. Physical Geography 2, "
    "184-194. doi:10.1080/02723646.1981.10642213",
}
"""By the words that cite them."""


def references(document: Document, of_models: Mapping[str, str]) -> list[Section]:
    """A section, if the page cites any of the methods' papers or of those `of_models`."""
    text = " ".join(_text(block) for section in document.sections for block in section.blocks)
    cited = sorted(paper for words, paper in (PAPERS | dict(of_models)).items() if words in text)
    return [Section("References", [Paragraph(paper) for paper in cited])] * bool(cited)


def _text(block: Block) -> str:
    if isinstance(block, Picture | Table):
        return block.caption
    return block.text if isinstance(block, Paragraph | Heading) else ""
