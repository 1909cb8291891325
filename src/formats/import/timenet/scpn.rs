//! TimeNET's coloured nets.

use super::nodes::{DECORATION, INSIDE, arc, declare_nodes, each, has_infinite_servers, measures};
use super::relevance;
use super::tokens::{Colours, DIALECT};
use crate::error::{Result, bail};
use crate::formats::ReadOptions;
use crate::formats::import::draft::{Draft, Link};
use crate::formats::import::measures::Period;
use crate::formats::import::syntax::Syntax;
use crate::formats::import::translate::{exponential_with_mean, law};
use crate::formats::import::vocabulary::Vocabulary;
use crate::formats::xml::Element;
use crate::model::{BinaryOp, DelayExpr, Expr, LawKind, Net};

const PARTS: [&str; 8] =
    ["place", "timedTransition", "immediateTransition", "arc", "recordTokentype", "parameter", "definition", "measure"];

const VOCABULARY: &Vocabulary = &[
    ("net", "id netclass gridActive sharpEdges", "*"),
    ("place", "id type watch tokentype queue capacity initialMarking", INSIDE),
    (
        "timedTransition immediateTransition",
        "id type watch timeFunction priority weight globalGuard localGuard timeGuard serverType takeFirst specType \
         manualCode",
        INSIDE,
    ),
    ("arc", "id type fromNode toNode", INSIDE),
    ("recordTokentype", "id type name", "attribute graphics"),
    ("attribute", "name dataType", ""),
    ("parameter", "id type name dataType defaultValue description", INSIDE),
    ("definition", "id type name expression defType", INSIDE),
    ("measure", "id type watch name expression result eval", INSIDE),
];

/// The parameter that gives transient measures their time, which TimeNET asks for at each run.
const HORIZON: &str = "horizon";

pub(super) fn import(net: Element, options: &ReadOptions) -> Result<Net> {
    net.allow_only(&[&PARTS[..], &DECORATION].concat())?;
    let mut draft = Draft::new(&DIALECT, options);
    draft.warn_of_unknown(net, VOCABULARY);
    each(&mut draft, net, "parameter", |draft, _, name, element| parameter(draft, name, element))?;
    if let Some(time) = draft.given(HORIZON).filter(|_| draft.net.symbol(HORIZON).is_none()) {
        draft.add_param(HORIZON, Expr::Number(time), false)?;
    }
    declare_nodes(&mut draft, net)?;
    let mut colours = Colours::new(net);
    each(&mut draft, net, "place", |draft, index, _, place| {
        colours.give_type(draft, index, place.get("tokentype").unwrap_or("int"))?;
        place.get("initialMarking").map_or(Ok(()), |text| colours.fill(draft, index, text))?;
        draft.net.places[index].capacity = capacity(draft, place)?;
        Ok(())
    })?;
    let mut arcs = vec![Vec::new(); draft.net.transitions.len()];
    for element in net.all("arc") {
        arc(&mut draft, element, |_, link, inscription| {
            arcs[link.transition].push((link, inscription.unwrap_or("x")));
            Ok(())
        })?;
    }
    each(&mut draft, net, "transition", |draft, index, _, element| {
        arcs[index].sort_by_key(|(link, _)| !link.is_input);
        transition(draft, &colours, index, element, &arcs[index])
    })?;
    relevance::settle(&mut draft, net, &colours)?;
    measures(&mut draft, net, measure)?;
    draft.finish()
}

fn parameter(draft: &mut Draft, name: &str, element: Element) -> Result<()> {
    let kind = element.choice("dataType", &["int", "real", "bool", "string"])?;
    let value = match (kind, element.get("defaultValue"), draft.given(name)) {
        ("string", text, _) => Expr::Text(text.unwrap_or_default().trim_matches('"').replace(char::is_control, " ")),
        (_, _, Some(value)) => Expr::Number(value),
        (_, Some(text), None) => draft.read(text)?,
        (_, None, None) => bail!(Model, "it has no default value; supply it as a parameter"),
    };
    draft.add_param(name, value, kind == "int")
}

/// A capacity of 0 is none.
fn capacity(draft: &mut Draft, place: Element) -> Result<Option<Expr>> {
    Ok(match draft.read_or(place.get("capacity"), 0.0)? {
        Expr::Number(0.0) => None,
        number @ Expr::Number(_) => Some(number),
        value => {
            let is_limited = draft.copy(&value)?.binary(BinaryOp::NotEqual, Expr::Number(0.0));
            Some(Expr::If(Box::new([is_limited, value, draft.infinity()])))
        }
    })
}

fn transition(
    draft: &mut Draft,
    colours: &Colours,
    index: usize,
    element: Element,
    arcs: &[(Link, &str)],
) -> Result<()> {
    if element.get("specType") == Some("Manual") {
        bail!(Unsupported, "hand-written code (specType=\"Manual\") is not supported");
    }
    if let Some(guard) = element.get("timeGuard") {
        bail!(Unsupported, "a time guard (timeGuard=\"{guard}\") is not supported");
    }
    draft.read_guard(index, element.get("globalGuard"))?;
    for &(link, inscription) in arcs {
        let side = if link.is_input { "from" } else { "to" };
        let read = colours.connect(draft, link, inscription);
        read.map_err(|error| error.within(format_args!("arc {side} `{}`", draft.net.places[link.place].name)))?;
    }
    draft.read_guard(index, element.get("localGuard"))?;
    if element.tag() == "immediateTransition" {
        draft.read_rank(index, element.get("priority"), element.get("weight"))?;
    } else {
        draft.net.transitions[index].delay = delay(draft, element.get("timeFunction").unwrap_or("EXP(1)"))?;
        if has_infinite_servers(element)? {
            infinite_servers(draft, index, element)?;
        }
    }
    draft.variables = Default::default();
    Ok(())
}

/// TimeNET runs a timer for each combination of tokens, which with one input is one for each token.
fn infinite_servers(draft: &mut Draft, index: usize, element: Element) -> Result<()> {
    let variables = draft.variables.len();
    let transition = &mut draft.net.transitions[index];
    let inputs = &transition.inputs;
    let are_single = inputs.iter().all(|arc| arc.weight == Expr::Number(1.0));
    let are_free = element.get("localGuard").is_none() && variables == inputs.len();
    let are_apart = || inputs.iter().enumerate().all(|(i, a)| inputs[..i].iter().all(|b| a.place != b.place));
    match &mut transition.delay {
        _ if inputs.len() <= 1 && are_single => transition.servers = Some(Expr::name("inf")),
        DelayExpr::Law(LawKind::Exponential, rate) if are_single && are_free && are_apart() => {
            let counts = inputs.iter().map(|arc| Expr::name(&arc.place));
            *rate = Expr::joined(BinaryOp::Multiply, rate.drain(..).chain(counts)).into_iter().collect();
            draft.warn("InfiniteServer was read as one timer for each combination of input tokens");
        }
        _ => {
            transition.servers = Some(Expr::name("inf"));
            draft.warn(
                "InfiniteServer was read as one timer for each set of tokens that can fire together; \
                 TimeNET may run one for each combination",
            );
        }
    }
    Ok(())
}

fn delay(draft: &mut Draft, text: &str) -> Result<DelayExpr> {
    let syntax = DIALECT.parse(text)?;
    let Syntax::Call(function, arguments) = &syntax else {
        if syntax.contains(&|part| matches!(part, Syntax::Call(..))) {
            bail!(Unsupported, "arithmetic on time functions, as in \"{text}\", is not supported");
        }
        draft.warn("a time function without a distribution was read as a fixed delay");
        return Ok(law(LawKind::Fixed, [draft.translate(&syntax)?]));
    };
    Ok(match function.to_ascii_lowercase().as_str() {
        "exp" => {
            if syntax.reads_marking() {
                draft.warn("the mean delay follows the marking here; TimeNET may read it once, when the timer starts");
            }
            let [mean] = draft.arguments(function, arguments)?;
            exponential_with_mean(mean)
        }
        "det" => law::<1>(LawKind::Fixed, draft.arguments(function, arguments)?),
        "uni" => law::<2>(LawKind::Uniform, draft.arguments(function, arguments)?),
        "triang" => {
            let [low, high] = draft.arguments(function, arguments)?;
            draft.symmetric_triangle(low, high)?
        }
        "lognorm" => {
            draft.warn(
                "LogNorm(a, b) was read as the mean and deviation of the delay's logarithm, which is unconfirmed",
            );
            law::<2>(LawKind::LogNormal, draft.arguments(function, arguments)?)
        }
        "norm" => {
            draft.warn("Norm(a, b) was read as mean and deviation, without negative delays, which is unconfirmed");
            law::<2>(LawKind::Normal, draft.arguments(function, arguments)?)
        }
        "wei" => {
            draft.warn("Wei(a, b) was read as shape and scale, which is unconfirmed");
            law::<2>(LawKind::Weibull, draft.arguments(function, arguments)?)
        }
        _ => bail!(Unsupported, "the time function `{function}` is not supported"),
    })
}

fn measure(draft: &mut Draft, name: &str, text: &str, element: Element) -> Result<()> {
    let syntax = DIALECT.parse(text)?;
    let period = match element.choice("eval", &["TimeAverage", "Instantaneous", "Cumulative"])? {
        "TimeAverage" => Period::LongRun,
        _ if draft.given(HORIZON).is_none() => {
            draft.warn(format!(
                "it needs a time, and is left out until the parameter `{HORIZON}` is supplied on loading"
            ));
            return Ok(());
        }
        "Instantaneous" => Period::At(Expr::name(HORIZON)),
        _ => Period::Until(Expr::name(HORIZON)),
    };
    if draft.counts_firings(&syntax) && !matches!(syntax, Syntax::Count(_)) {
        draft.warn("arithmetic on firings was applied to the finished averages");
    }
    let measure = draft.averages(&syntax, &period, true)?;
    draft.add_measure(name, measure)
}
