//! Every table and key of a scenario file.

use super::Absent::{self, Nothing, Refused, Word};
use super::Kind::{self, Any, Choice, Flag, List, Named, Number, OneOrList, Series, Table, Tagged, Text, Whole};
use super::{Key, Range};
use crate::bounds;

const fn key(name: &'static str, kind: Kind, absent: Absent, doc: &'static str) -> Key {
    Key { name, kind, absent, doc }
}

const ZERO: Absent = Absent::Number(0.0);
const ONE: Absent = Absent::Number(1.0);
const NO: Absent = Absent::Flag(false);
const AMOUNT: Kind = Number(Range::AT_LEAST_ZERO);
const POSITIVE: Kind = Number(Range::POSITIVE);
const SHARE: Kind = Number(Range::SHARE);
const EFFICIENCY: Kind = Number(Range::SHARE.without_zero());
const AMOUNTS: Kind = Series(Range::AT_LEAST_ZERO);
const PRICES: Kind = Series(Range::ANY);
const STEPS: Kind = Whole(1, bounds::STEPS as u64);

pub const ROOT: Kind = Table(&[&[
    key("format", Whole(1, crate::scenario::FORMAT), Refused, "The version of this file's format."),
    key("name", Text, Nothing, "The title of the report."),
    key("time", Table(&[TIME]), Refused, "The steps of one sample."),
    key("campaign", Table(&[CAMPAIGN]), Nothing, "How many samples to draw, and how exactly to solve each."),
    key("operation", Table(&[OPERATION]), Nothing, "How the system is run."),
    key("random", Named(&RANDOM), Nothing, "Random inputs, which series refer to by name."),
    key("correlation", Kind::List(&Table(&[CORRELATION])), Nothing, "Correlations between random inputs."),
    key("bus", Named(&Table(&[BUS])), Nothing, "Places where supply meets demand."),
    key("wind", Named(&Table(&[ON_BUS, WIND, OUTAGES, PLANT])), Nothing, "Wind farms."),
    key("solar", Named(&Table(&[ON_BUS, SOLAR, OUTAGES, PLANT])), Nothing, "Solar plant."),
    key("generator", Named(&Table(&[ON_BUS, GENERATOR, OUTAGES, PLANT])), Nothing, "Plant that runs on demand."),
    key("storage", Named(&Table(&[ON_BUS, STORAGE, PLANT])), Nothing, "Batteries and other stores."),
    key("load", Named(&Table(&[ON_BUS, LOAD])), Nothing, "Demand."),
    key("link", Named(&Table(&[LINK, OUTAGES])), Nothing, "Lines whose flow is chosen by the dispatch."),
    key("converter", Named(&Table(&[CONVERTER, PLANT])), Nothing, "Plant that turns one carrier into others."),
    key("market", Named(&Table(&[ON_BUS, MARKET, PLANT])), Nothing, "Trade with the world outside."),
    key("grid", Table(&[GRID]), Nothing, "An AC network, from a MATPOWER case."),
    key("limits", Table(&[LIMITS]), Nothing, "The chance constraints."),
    key("sweep", Named(&Table(&[AXIS])), Nothing, "Axes for `sweep`; `run` ignores them."),
    key("plan", Table(&[PLAN]), Nothing, "What `plan` may build, and what it aims for; `run` ignores it."),
]]);

const TIME: &[Key] = &[
    key("steps", STEPS, Refused, "Steps in one sample."),
    key("start", Text, Nothing, "The date and time at which the first step starts, on the wall clock."),
    key("zone", Text, Nothing, "The study's time zone: an IANA name such as `America/New_York`, or an offset."),
    key("step_hours", OneOrList(&Number(Range::between(1e-6, 1e6))), ONE, "The length of every step, or of each."),
    key("weight", OneOrList(&POSITIVE), ONE, "How many times each step counts in costs and risks, for typical days."),
    key(
        "periods",
        OneOrList(&STEPS),
        Nothing,
        "The steps in each period, repeated. No stored energy, commitment or event crosses from one to the next.",
    ),
    key("window", STEPS, Nothing, "Steps solved at once in a rolling horizon."),
    key("keep", STEPS, Nothing, "Steps kept from each window; by default, all."),
];

const CAMPAIGN: &[Key] = &[
    key("samples", Whole(1, bounds::SAMPLES), Absent::Number(1000.0), "Samples to draw."),
    key("seed", Whole(0, u64::MAX), ZERO, "Fixes every draw."),
    key("confidence", Number(Range::between(0.5, 0.999_999)), Absent::Number(0.95), "The level of every interval."),
    key("mip_gap", SHARE, Absent::Number(1e-6), "How far a sample's profit may be from the optimum, relative to it."),
    key(
        "max_nodes",
        Whole(0, i32::MAX as u64),
        Absent::Number(100_000.0),
        "Branch-and-bound nodes after which a solve fails.",
    ),
    key("max_solve_seconds", POSITIVE, Absent::Number(600.0), "The wall-clock backstop for one solve."),
];

const OPERATION: &[Key] = &[key(
    "sharing",
    Choice(&["by-name", "pro-rata", "local"]),
    Nothing,
    "Who loses load where the cost is the same; by default `local`, and in format 1 `by-name`.",
)];

const DIALECT: &[Key] = &[
    key("encoding", Text, Nothing, "The file's encoding, such as `windows-1252`."),
    key("separator", Choice(&[",", ";", "\t", "tab", "|", " "]), Nothing, "The mark between cells."),
    key("decimal", Choice(&[".", ","]), Nothing, "The decimal mark."),
    key("header_line", Whole(0, 1_000_000), Nothing, "The line that names the columns; 0 if none does."),
    key("sheet", Text, Nothing, "A workbook's sheet, by name or by its place from 1."),
];

const MEASURED: &[Key] = &[
    key("file", Text, Refused, "A CSV, weather, workbook or Parquet file, relative to the scenario."),
    key("column", Text, Nothing, "The column's name; needed unless only one fits."),
    key("height", AMOUNT, Nothing, "The measured height in metres, where the file has several."),
    key("unit", Text, Nothing, "What the numbers are in, where the file does not say or is wrong; `1` for no unit."),
    key("zone", Text, Nothing, "The time zone of the file's times, where it does not say or is wrong."),
    key(
        "where",
        Named(&OneOrList(&Any)),
        Nothing,
        "Keeps the rows in which each column has this value, or one of these.",
    ),
    key("combine", Choice(&["sum", "mean"]), Nothing, "How to join rows of one time."),
    key("time_column", Text, Nothing, "The column that holds the times."),
    key("missing", OneOrList(&Any), Nothing, "The file's own words or codes for a gap."),
    key("date_order", Choice(&["day-first", "month-first"]), Nothing, "How to read a date such as 01/02/2021."),
    key("times", Choice(&["beginning", "ending", "ignore"]), Nothing, "Which end of its interval a row's time marks."),
    key("gaps", Choice(&["refuse", "interpolate"]), Word("refuse"), "What to do with a step that has no measurement."),
];

/// A series read from a file.
pub const FILE_COLUMN: Kind = Table(&[
    MEASURED,
    &[key("start", Any, Nothing, "Where the window starts: a date and time, or a count of steps from 0.")],
    DIALECT,
]);

const MEMORY: &[Key] =
    &[key("autocorrelation", SHARE, ZERO, "Of the underlying normal process, at a lag of one hour.")];

const RANDOM: Kind = Tagged {
    tag: "distribution",
    variants: &[
        (
            "weibull",
            &[
                MEMORY,
                &[
                    key("shape", Series(Range::between(0.1, 1e3)), Refused, "The Weibull shape, k."),
                    key("scale", AMOUNTS, Refused, "The Weibull scale, c."),
                    key("calm_probability", SHARE, ZERO, "The chance of exactly 0."),
                ],
            ],
        ),
        (
            "beta",
            &[
                MEMORY,
                &[
                    key(
                        "alpha",
                        Series(Range::between(0.0, 1e4)),
                        Refused,
                        "The first shape; above 0 wherever `max` is.",
                    ),
                    key(
                        "beta",
                        Series(Range::between(0.0, 1e4)),
                        Refused,
                        "The second shape; above 0 wherever `max` is.",
                    ),
                    key("max", AMOUNTS, Refused, "The value is this times the Beta draw; 0 at night."),
                ],
            ],
        ),
        (
            "levels",
            &[
                MEMORY,
                &[
                    key("values", List(&Number(Range::ANY)), Refused, "The possible values."),
                    key("probabilities", List(&SHARE), Refused, "The chance of each; they sum to 1."),
                    key(
                        "per",
                        Choice(&["sample", "step"]),
                        Word("sample"),
                        "Whether a level is drawn once, or for each step.",
                    ),
                ],
            ],
        ),
        (
            "normal",
            &[
                MEMORY,
                &[
                    key("mean", PRICES, Refused, "The mean, before truncation."),
                    key("std_dev", AMOUNTS, Refused, "The standard deviation, before truncation."),
                    key("min", Number(Range::ANY), Nothing, "Truncates the distribution below."),
                    key("max", Number(Range::ANY), Nothing, "Truncates the distribution above."),
                ],
            ],
        ),
        (
            "history",
            &[
                MEASURED,
                DIALECT,
                &[
                    key("block_hours", POSITIVE, Absent::Number(24.0), "The length of each resampled block."),
                    key(
                        "season_days",
                        AMOUNT,
                        Nothing,
                        "Draw each block from within this many days of its own day of the year.",
                    ),
                ],
            ],
        ),
    ],
};

const CORRELATION: &[Key] = &[
    key("between", List(&Text), Refused, "Two random inputs."),
    key(
        "value",
        Number(Range::between(-1.0, 1.0)),
        Refused,
        "The correlation of their normal processes within one step.",
    ),
];

const BUS: &[Key] = &[key("carrier", Text, Word("electricity"), "What the bus carries, such as `heat` or `gas`.")];

const ON_BUS: &[Key] = &[key("bus", Text, Refused, "The bus it is connected to.")];

const OUTAGES: &[Key] = &[
    key("mttf_h", Number(Range::between(1e-3, super::LARGEST)), Nothing, "Mean time to failure."),
    key("mttr_h", AMOUNT, Nothing, "Mean time to repair."),
];

const POWER_FACTOR: Kind = Number(Range::between(-1.0, 1.0).without_zero());

const PLANT: &[Key] =
    &[key("power_factor", POWER_FACTOR, ONE, "On a grid bus: positive injects reactive power, negative absorbs it.")];

const CURVE_SPEEDS: &[Key] = &[
    key("cut_in", AMOUNT, Refused, "The speed at which output starts."),
    key("rated", POSITIVE, Refused, "The speed from which output is full."),
    key("cut_out", POSITIVE, Refused, "The speed from which output is 0."),
];

const CURVE_TABLE: &[Key] = &[
    key("speeds", List(&AMOUNT), Nothing, "Rising speeds."),
    key("power", List(&AMOUNT), Nothing, "Output at each speed, in any unit: the largest is `capacity_mw`."),
    key("file", Text, Nothing, "A maker's file, in place of `speeds` and `power`."),
    key("turbine", Text, Nothing, "The turbine's row, or its power column, in that file."),
    key("cut_in", AMOUNT, Nothing, "Output is 0 below this speed."),
    key("cut_out", POSITIVE, Nothing, "Output is 0 from this speed on; by default, past the last point."),
];

const CURVE: Kind = Tagged {
    tag: "kind",
    variants: &[
        ("linear", &[CURVE_SPEEDS]),
        ("quadratic", &[CURVE_SPEEDS]),
        ("cubic", &[CURVE_SPEEDS]),
        ("table", &[CURVE_TABLE, DIALECT]),
    ],
};

const WIND: &[Key] = &[
    key("capacity_mw", AMOUNT, Refused, "Output at rated speed."),
    key("speed", AMOUNTS, Refused, "Wind speed, in the curve's unit."),
    key("speed_factor", AMOUNTS, ONE, "Multiplies the speed."),
    key("curve", CURVE, Refused, "Output against speed."),
    key("spill_cost", PRICES, ZERO, "Per MWh available and not used."),
];

const SOLAR: &[Key] = &[
    key("irradiance", AMOUNTS, Refused, "In W/m²."),
    key("capacity_mw", AMOUNT, Nothing, "Output at 1000 W/m² and 25 °C."),
    key("area_m2", AMOUNT, Nothing, "With `efficiency`, in place of `capacity_mw`."),
    key("efficiency", EFFICIENCY, Nothing, "Of the panels."),
    key(
        "temperature_c",
        Series(Range::between(-100.0, 150.0)),
        Absent::Number(25.0),
        "Output falls 0.5% for each degree above 25.",
    ),
    key("spill_cost", PRICES, ZERO, "Per MWh available and not used."),
];

const GENERATOR: &[Key] = &[
    key("capacity_mw", AMOUNT, Refused, "Of each unit."),
    key("cost", PRICES, ZERO, "Per MWh."),
    key("min_mw", AMOUNT, ZERO, "The least output of a unit that is on."),
    key("startup_cost", AMOUNT, ZERO, "Per start."),
    key("initially_on", Flag, NO, "Whether it is on before each period's first step."),
    key("must_run", Flag, NO, "Whether it is on whenever it has not failed."),
    key("count", Whole(0, u16::MAX as u64), ONE, "Identical units, each with its own commitment and outages."),
    key("min_up_h", AMOUNT, ZERO, "Once started, a unit stays on this long."),
    key("min_down_h", AMOUNT, ZERO, "Once stopped, a unit stays off this long."),
    key("ramp_mw_per_h", AMOUNT, Nothing, "How fast a unit's output may change."),
];

const STORAGE: &[Key] = &[
    key("energy_mwh", AMOUNT, Refused, "The most it holds."),
    key("charge_mw", AMOUNT, Nothing, "By default, unlimited."),
    key("discharge_mw", AMOUNT, Nothing, "By default, unlimited."),
    key("charge_efficiency", EFFICIENCY, ONE, "The share of the charge that is stored."),
    key("discharge_efficiency", EFFICIENCY, ONE, "The share of what is withdrawn that reaches the bus."),
    key("initial_mwh", AMOUNT, ZERO, "The level at the start of each period."),
    key("final", Choice(&["free", "initial"]), Word("free"), "Whether it must end each period at its initial level."),
    key("holding_cost", PRICES, ZERO, "Per MWh held, per hour."),
    key(
        "accounting",
        Choice(&["energy", "per-period"]),
        Word("energy"),
        "`per-period` leaves the step's hours out of the level's equation.",
    ),
];

const SERVICE: [Key; 2] = [
    key("price", PRICES, ZERO, "Earned per MWh served."),
    key("shortage_cost", AMOUNTS, Absent::Number(10_000.0), "Per MWh unserved."),
];

const LOAD: &[Key] = &[
    key("demand_mw", AMOUNTS, Refused, "The demand."),
    key("factor", AMOUNTS, ONE, "Multiplies the demand."),
    SERVICE[0],
    SERVICE[1],
    key("power_factor", POWER_FACTOR, ONE, "On a grid bus: positive draws reactive power, negative supplies it."),
];

const LINK: &[Key] = &[
    key("from", Text, Refused, "The sending bus."),
    key("to", Text, Refused, "The receiving bus."),
    key("capacity_mw", AMOUNTS, Refused, "At the sending end."),
    key("two_way", Flag, NO, "Whether it can also carry power back, though never both ways at once."),
    key("efficiency", EFFICIENCY, ONE, "The share of the flow that arrives."),
];

const CONVERTER: &[Key] = &[
    key("input", Text, Refused, "The bus it draws from."),
    key("capacity_mw", AMOUNT, Refused, "Of input."),
    key(
        "outputs",
        Named(&Number(Range::between(0.0, 20.0).without_zero())),
        Refused,
        "MW delivered to each bus per MW of input.",
    ),
    key("cost", PRICES, ZERO, "Per MWh of input."),
];

const MARKET: &[Key] = &[
    key("buy_mw", AMOUNTS, ZERO, "The most that can be bought."),
    key("sell_mw", AMOUNTS, ZERO, "The most that can be sold."),
    key("buy_price", PRICES, ZERO, "Per MWh bought."),
    key("sell_price", PRICES, ZERO, "Per MWh sold."),
];

const GRID: &[Key] = &[
    key("case", Text, Refused, "A MATPOWER file, relative to the scenario."),
    key("load_factor", AMOUNTS, ONE, "Scales the case's loads, at constant power factor."),
    SERVICE[0],
    SERVICE[1],
    key("generators", Flag, Absent::Flag(true), "Whether the case's generators are dispatched."),
    key("must_run", Flag, NO, "Whether they must all stay on."),
    key(
        "dispatch",
        Choice(&["unconstrained", "dc", "distflow"]),
        Word("unconstrained"),
        "How much of the network the dispatch sees.",
    ),
    key("ratings_a", Named(&POSITIVE), Nothing, "Amperes by `FROM-TO`, and a `default`; else the case's `rateA`."),
    key("reactive_limits", Flag, NO, "Whether a PV bus gives up its voltage at its generators' reactive limits."),
];

const CHANCE: &[Key] = &[
    key("max_probability", SHARE, Refused, "The share of time, or of samples, allowed in violation."),
    key("per", Choice(&["step", "sample"]), Word("step"), "Whether to count hours in violation, or samples with any."),
    key("joint", Flag, NO, "Whether the bound is on any element being in violation, not on each."),
];

const LIMITS: &[Key] = &[
    key("loss_of_load", Table(&[CHANCE]), Nothing, "On unserved electricity."),
    key(
        "voltage",
        Table(&[
            CHANCE,
            &[
                key("min_pu", Number(Range::between(0.0, 2.0)), Nothing, "By default, each bus's `Vmin`."),
                key("max_pu", Number(Range::between(0.0, 10.0)), Nothing, "By default, each bus's `Vmax`."),
            ],
        ]),
        Nothing,
        "On bus voltages.",
    ),
    key(
        "thermal",
        Table(&[
            CHANCE,
            &[key("max_loading", Number(Range::between(0.0, 10.0).without_zero()), ONE, "As a share of the rating.")],
        ]),
        Nothing,
        "On branch loadings.",
    ),
];

const AXIS: &[Key] = &[
    key("set", OneOrList(&Text), Nothing, "The path, or paths, that each value replaces; `*` matches a name."),
    key("scale", OneOrList(&Text), Nothing, "The path, or paths, that each value multiplies."),
    key("values", Any, Refused, "A list, or a table of named levels."),
    key("base", Any, Nothing, "The level that differences are taken from; by default, the first."),
    key(
        "cost",
        Table(&[&[
            key("coefficient", Number(Range::ANY), Refused, "investment_cost = coefficient × (value^exponent − 1)."),
            key("exponent", Number(Range::between(-100.0, 100.0)), ONE, "See `coefficient`."),
        ]]),
        Nothing,
        "An investment cost, charged once per sample.",
    ),
];

const RATE: Kind = Number(Range::between(-0.5, 1.0));

const PLAN: &[Key] = &[
    key("minimize", OneOrList(&Text), Nothing, "Objectives to make small: metrics, or a plan's own costs."),
    key("maximize", OneOrList(&Text), Nothing, "Objectives to make large. Two or more in all give a Pareto front."),
    key("sites", OneOrList(&Text), Refused, "The buses that may each take one option, or `all`."),
    key("max_units", Whole(0, bounds::ELEMENTS as u64), Nothing, "The most sites to build on; by default, every one."),
    key("max_penetration", AMOUNT, Nothing, "Caps a site's installed power at this multiple of its mean demand."),
    key(
        "method",
        Choice(&["auto", "exhaustive", "genetic"]),
        Word("auto"),
        "`auto` is exhaustive where that is affordable.",
    ),
    key("evaluations", Whole(1, bounds::DESIGNS), Nothing, "The most designs that a genetic search evaluates."),
    key("population", Whole(4, 2000), Absent::Number(48.0), "Designs in each generation of a genetic search."),
    key(
        "confirm_samples",
        Whole(1, bounds::SAMPLES),
        Nothing,
        "Fresh samples for each chosen design; by default, `samples`.",
    ),
    key(
        "screen",
        Choice(&["none", "moments"]),
        Word("none"),
        "`moments` draws no samples for a design that the moment method fails.",
    ),
    key("interest_rate", RATE, ZERO, "Per year."),
    key("inflation_rate", RATE, ZERO, "Per year."),
    key("lifetime_years", Number(Range::between(1.0, 200.0)), Absent::Number(20.0), "Of what is built."),
    key("loss_price", PRICES, ZERO, "Per MWh of network losses."),
    key(
        "voltage_penalty",
        Table(&[VOLTAGE_PENALTY]),
        Nothing,
        "A charge on each bus's distance from its rated voltage.",
    ),
    key("carbon_price", Number(Range::ANY), ZERO, "Earned per tonne of carbon saved."),
    key(
        "std_dev_multiple",
        Number(Range::between(0.0, 100.0)),
        ZERO,
        "Each cost adds this many of its standard deviations.",
    ),
    key("maintenance", Flag, Absent::Flag(true), "Whether options' `replacement` tables are applied."),
    key("option", Named(&Table(&[OPTION])), Refused, "What a site may take."),
];

const VOLTAGE_PENALTY: &[Key] = &[
    key("cost", AMOUNT, ONE, "Per bus and hour, at `min_pu` or `max_pu`."),
    key("rated_pu", POSITIVE, ONE, "The voltage that costs nothing."),
    key("min_pu", AMOUNT, Absent::Number(0.95), "Below `rated_pu`."),
    key("max_pu", POSITIVE, Absent::Number(1.05), "Above `rated_pu`."),
    key("exponent", Number(Range::between(0.1, 20.0)), Absent::Number(2.0), "How steeply the charge rises."),
];

const OPTION: &[Key] = &[
    key("capital_cost", Number(Range::ANY), ZERO, "Of one unit."),
    key("maintenance_cost", AMOUNT, ZERO, "Of one unit, per year."),
    key("carbon_t_per_mwh", Number(Range::ANY), ZERO, "Tonnes saved by each MWh that it gives."),
    key("wind", Table(&[WIND, OUTAGES, PLANT]), Nothing, "A wind table, less its `bus`."),
    key("solar", Table(&[SOLAR, OUTAGES, PLANT]), Nothing, "A solar table, less its `bus`."),
    key("generator", Table(&[GENERATOR, OUTAGES, PLANT]), Nothing, "A generator table, less its `bus`."),
    key("storage", Table(&[STORAGE, PLANT]), Nothing, "A storage table, less its `bus`."),
    key(
        "replacement",
        Table(&[REPLACEMENT]),
        Nothing,
        "Age replacement, which sets its outages and adds to its maintenance cost.",
    ),
];

const REPLACEMENT: &[Key] = &[
    key("shape", Number(Range::between(0.2, 100.0)), Refused, "Of its Weibull lifetime."),
    key("scale_h", Number(Range::between(1.0, 1e9)), Refused, "Of its Weibull lifetime."),
    key("failure_cost", AMOUNT, Refused, "Of a replacement after a failure."),
    key("preventive_cost", POSITIVE, Refused, "Of a planned replacement."),
    key("failure_h", AMOUNT, ZERO, "Downtime after a failure."),
    key("preventive_h", AMOUNT, ZERO, "Downtime for a planned replacement."),
];
