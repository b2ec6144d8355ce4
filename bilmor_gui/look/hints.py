"""The tooltips that teach the method. The Help dialog lists the same texts."""

GAMMA = (
    "γ weighs the bilinear terms: the Gramians are computed with N/γ, the ROM with N itself. "
    "A larger γ makes the Hankel singular values decay faster, but the bound carries the factor "
    "exp(γ²‖u⁰‖²/2). Auto minimises the bound for your input."
)
GAMMA_MIN = (
    "The Gramians exist only for γ above γ_min. It measures how strong the bilinear terms are, "
    "and is 0 for a linear system."
)
SHARED_GAMMA = "Use the x0 subsystem's γ for the B subsystem too, as the paper does."
METHOD = (
    "BT (balanced truncation) drops the weak states. It fits fast transients best.\n"
    "SPA (singular perturbation) holds them at their steady state. It fits slow inputs best, "
    "and on the B subsystem it needs the LMI Gramian.\n"
    "BIRKA iterates from BT towards the smallest H2 error. It takes longer.\n"
    "Auto is BT, or another method where the paper's bound is of no use."
)
SUBSYSTEMS = (
    "The output is the sum of two parts, each with its own ROM: the x0 subsystem is the response "
    "to the initial state, and the B subsystem the response to B u from rest."
)
JOINT = (
    "A joint ROM holds the initial state exactly, and so rests where the full model rests. It "
    "suits a model that starts at rest, such as a part at room temperature. The paper makes two "
    "ROMs, one for the initial state and one for the inputs."
)
JOINT_METHOD = (
    "Galerkin keeps a thermal model stable under any switching. BT and SPA balance the change "
    "from the initial state, and suit models that are not symmetric."
)
ORDER = (
    "The number of states that the subsystem's ROM keeps. Type it, or drag the line on the plot "
    "of Hankel singular values. With auto, the tolerance picks it."
)
TOLERANCE = (
    "Picks the smallest orders whose error, proved or else measured, is at most this. Type a "
    "share of the output, such as 1% or 1e-4. Or type the largest error at any time, in the "
    "outputs' unit: 0.5 K, or ±0.5, or one number for each output. The orders go back to auto."
)
FIELD = (
    "The largest error at any node of the full model, in the states' own unit. With it the ROM "
    "also follows the hot spot. Leave it empty if only the outputs matter."
)
NORM = (
    "L2: the error for your input, as a share of the output. H∞: the largest error at any "
    "frequency, as a share of the largest gain. H2: the error's energy for an impulse."
)
BAND = "LO:HI in rad/s. Only these frequencies count. Leave it empty for all."
INPUT = (
    "An expression in t, in Python or MATLAB spelling, such as exp(-t).*cos(t/2) or (t > 1). "
    "The menu has presets. Drop a CSV file on the window to use its columns, by name."
)
RANGE = (
    "LO:HI, the values that this input stays within, such as 0:1 or 1:1e4. The ROM then serves "
    "every input in that range. An input that you have not written becomes a step to HI. "
    "Clear a range to have none."
)
TABLE = "All names, units and ranges in one table, which takes a paste (Ctrl+I)."
ALIKE = "One signal and one range for all inputs. Untick it to set each."
FOR_ALL_TIME = (
    "Bound the error for every input in the range, however long it lasts. "
    "The tolerance is then a share of the largest steady gain."
)
TRIAL = (
    "Hold this ROM. Another input, horizon or v0 then gets its bound and its simulated error, "
    "without reducing again. Untick it to go back."
)
HORIZON = "The bound and the measured error are L2 norms over [0, T]."
V0 = (
    "The initial state is X0·v0; in a thermal model, v0 is the initial temperature. Give one "
    "number for each column of X0, or one for all. With LO:HI the ROM covers a range of them."
)
BOUND = (
    "A guarantee: for these inputs the error y − ỹ is at most this, rounded upward. "
    "The exported ROM carries the constants that give the bound for any other input and v0."
)
MEASURED = (
    "The error y − ỹ from simulating the full and the reduced model. It is no guarantee: "
    "another input may do worse. "
    "“Below” means that it is smaller than the simulation can resolve."
)
GROWTH = (
    "The factor by which the input enlarges the bound. In the paper's frame it is "
    "exp(γ²‖u⁰‖²/2), where u⁰ holds the inputs whose N_k is not zero."
)
STABLE = "Whether the ROM's own Gramians were shown to exist at its γ."
FRAME = (
    "A frame takes the Gramians around the centre of the range, with a shift and a γ for each "
    "input. Its bound does not grow with an input that lasts, as the paper's does."
)
GOAL = (
    "What must meet the tolerance. Bound: a proof. Measured: the worst error over test signals, "
    "which takes fewer states. Both: each of the two. Auto: a proof if a small one exists, or "
    "else measurement."
)
PROOF = (
    "The paper's γ suits inputs that decay, and a frame those that last. The corners of the range "
    "suit wide ranges in a thermal model; relative to each corner's own gain, that is stricter."
)
MEASURE = (
    "The smallest ROM whose worst error over test signals meets the tolerance. It has fewer "
    "states than a proved one, and no guarantee."
)
PROVE = "Look for a ROM whose bound and whose measured error both meet the tolerance."
PROVE_STRICTLY = (
    "Prove the tolerance relative to each corner's own steady gain, not the largest. "
    "This takes more states."
)
PAPER = (
    "Balance the x0 and the B subsystem, as the paper does, with a tolerance in per cent. "
    "For a wide range its bound may be of no use."
)
PEAKS = (
    "The largest |y − ỹ| that was found: at rest, in any steady state, on this input, and for any "
    "input in the range. These are measurements. Show It simulates the input that did worst."
)
FREQUENCY = (
    "With its bilinear inputs frozen, the system is linear, and so has a frequency response and "
    "poles. The sliders move each through its range."
)
WEIGHTS = (
    "The error is measured and bounded with each output multiplied by its weight, so that a small "
    "output is not lost beside a large one. Double-click a weight to change it."
)
B_GRAMIAN = (
    "LMI: the paper's Gramian, with a bound from the truncated singular values; it allows SPA.\n"
    "Lyapunov: cheaper, with a bound in the input's L1 norm; it allows BIRKA.\n"
    "Auto takes the one with the better bound at a sensible cost."
)
LMI_OBJECTIVE = (
    "What the LMI's solution minimises. Balanced suits all orders; trace is the paper's; "
    "tight gives the smallest bound for one order, and is solved again for each."
)
LMI_SOLVER = "Every solver's answer is verified. The built-in one is by far the fastest."
LMI_ORDER = "The largest model that the LMI is solved for. Its cost grows as the sixth power."
PATH = "Dense or low-rank sparse solvers. Auto chooses from the size and the fill."
MEMORY = "Work that is estimated to need more memory than this, in GiB, is refused at once."
EXPORT = "Write it for MATLAB, a simulator or a controller (Ctrl+E)."
REDUCE = (
    "Go on after a stop (F5). At other times, F5 optimises each automatic γ again for the "
    "present orders."
)

GLOSSARY = {
    "Two subsystems": SUBSYSTEMS,
    "The error bound": BOUND,
    "The measured error": MEASURED,
    "Proved or measured?": GOAL,
    "Ranges": RANGE,
    "For all time": FOR_ALL_TIME,
    "Trying other inputs": TRIAL,
    "Frequency plots": FREQUENCY,
    "The joint ROM": JOINT,
    "Norms": NORM,
    "Order": ORDER,
    "Tolerance": TOLERANCE,
    "γ": GAMMA,
    "γ_min": GAMMA_MIN,
    "Frames": FRAME,
    "Kinds of proof": PROOF,
    "BT, SPA or BIRKA?": METHOD,
    "The B subsystem's Gramian": B_GRAMIAN,
    "Inputs": INPUT,
}
