//! Making nets, and reading them back.

use libc::{c_char, c_void};

use super::boundary::{Attempt, call, refuse};
use super::pointers::{array, buffer, bytes, file_name, handle_out, optional_text, out, text, texts};
use super::registry;
use super::report::Report;
use super::shared_net::{SharedNet, position, shared};
use super::types::*;
use crate::error::{Span, suggestion};
use crate::formats::{self, ReadOptions};
use crate::model::{Expr, Net, Symbol};

/// Makes an empty net.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_new(net: *mut rn_net) -> rn_status {
    call(|| handle_out!(net).put(register(Net::default())?))
}

/// Reads a model file. Its content decides the format: .spn, PNPRO, TimeNET, PNML, ORIS or Galileo.
///
/// Show the user what rn_net_warnings gives afterwards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_load(path: *const c_char, net: *mut rn_net) -> rn_status {
    call(|| handle_out!(net).put(register(formats::load(file_name(bytes!(path))?, &ReadOptions::default())?)?))
}

/// As rn_net_load, with choices that a file leaves to its reader.
///
/// `which` names one net of a file that holds several, or is NULL. `names` and `values` override or supply `count`
/// parameters, all at once and before the net is checked. A list is given as "size(life)", "life[1]" and so on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_load_with(
    path: *const c_char,
    which: *const c_char,
    names: *const *const c_char,
    values: *const f64,
    count: usize,
    net: *mut rn_net,
) -> rn_status {
    call(|| {
        let net = handle_out!(net);
        let options = read_options(optional_text!(which), &texts!(names, count), array!(values, count));
        net.put(register(formats::load(file_name(bytes!(path))?, &options)?)?)
    })
}

/// Reads a model from text, in any format that rn_net_load reads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_parse(text: *const c_char, net: *mut rn_net) -> rn_status {
    call(|| handle_out!(net).put(register(formats::read(bytes!(text), &ReadOptions::default())?)?))
}

/// As rn_net_load_with, for the `size` bytes of a file that is in memory, in any of a file's encodings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_parse_with(
    content: *const c_void,
    size: usize,
    which: *const c_char,
    names: *const *const c_char,
    values: *const f64,
    count: usize,
    net: *mut rn_net,
) -> rn_status {
    call(|| {
        let (net, content) = (handle_out!(net), content.cast::<u8>());
        let options = read_options(optional_text!(which), &texts!(names, count), array!(values, count));
        net.put(register(formats::read(array!(content, size), &options)?)?)
    })
}

/// Makes an independent copy of a net. Guards, expressions and measures stay with the original.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_clone(net: rn_net, copy: *mut rn_net) -> rn_status {
    call(|| handle_out!(copy).put(registry::insert(shared(net)?.duplicate()?)))
}

/// The doubtful readings of an imported file, each a sentence that ends with a newline; "" if there were none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_warnings(
    net: rn_net,
    buffer: *mut c_char,
    capacity: usize,
    length: *mut usize,
) -> rn_status {
    call(|| {
        let lines = |net: &Net| Ok(net.doubts().iter().map(|line| line.replace('\n', " ") + "\n").collect::<String>());
        buffer!(buffer, capacity, length).put_text(&shared(net)?.read(lines)?)
    })
}

/// How many parts of one kind a net has.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_count(net: rn_net, part: rn_part, count: *mut usize) -> rn_status {
    call(|| out!(count).put(shared(net)?.read(|net| Ok(Parts::of(net, part)?.count))?))
}

/// The name of a part. Those of each kind are counted from 0 in the order of creation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_name(
    net: rn_net,
    part: rn_part,
    index: u32,
    buffer: *mut c_char,
    capacity: usize,
    length: *mut usize,
) -> rn_status {
    call(|| {
        let buffer = buffer!(buffer, capacity, length);
        shared(net)?.read(|net| {
            let parts = Parts::of(net, part)?;
            buffer.put_text((parts.name)(net, position(index, parts.count, parts.kind)?))
        })
    })
}

/// The index of the part with a given name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_find(net: rn_net, part: rn_part, name: *const c_char, index: *mut u32) -> rn_status {
    call(|| {
        let (name, index) = (text!(name), out!(index));
        index.put(shared(net)?.read(|net| find(net, part, name))? as u32)
    })
}

/// The value of a parameter, of an item such as "life[2]", or of a length such as "size(life)".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_param(net: rn_net, name: *const c_char, value: *mut f64) -> rn_status {
    call(|| {
        let (name, value, model) = (text!(name), out!(value), shared(net)?.snapshot()?);
        let net = &model.source;
        let is_item = net.symbol(name).is_none() && net.item(name)?.is_some();
        let size = net.sized(name).map(|list| Expr::Size(list.into(), Span::default()));
        if let [Some(number)] = net.constants(&size.or(is_item.then(|| Expr::name(name))))[..] {
            return value.put(number);
        }
        if net.list(name).is_some() {
            refuse!("the parameter `{name}` is a list; ask for `size({name})`, `{name}[1]` and so on");
        }
        find(net, RN_PART_PARAM, name)?;
        match model.params.iter().find(|(known, _)| known == name) {
            Some(&(_, number)) => value.put(number),
            None => refuse!("the parameter `{name}` is a string, not a number"),
        }
    })
}

/// Writes a net as text. `format` is "spn", or "dot" for a Graphviz picture. A callback cannot be written as "spn".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_write(
    net: rn_net,
    format: *const c_char,
    buffer: *mut c_char,
    capacity: usize,
    length: *mut usize,
) -> rn_status {
    call(|| {
        let (buffer, net) = (buffer!(buffer, capacity, length), crate::Net { model: shared(net)?.snapshot()? });
        buffer.put_text(&match text!(format) {
            "spn" => net.to_spn()?,
            "dot" => net.to_dot(),
            other => refuse!("the format must be `spn` or `dot`, but it is `{other}`"),
        })
    })
}

/// Analyses a net's structure, and says which methods can serve its measures.
///
/// The result holds what `rarenet inspect --json` prints: "size", "params", "measures", "warnings", and under
/// "structure" the incidence matrix, semiflows, place bounds, visit ratios, service demands and throughput bounds.
/// It can take 20 seconds; rn_job_start_inspection can be cancelled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_inspect(net: rn_net, result: *mut rn_result) -> rn_status {
    call(|| {
        let (result, net) = (handle_out!(result), crate::Net { model: shared(net)?.snapshot()? });
        result.put(registry::insert(Report::description(net.inspect_while(&[], &|| true)?)))
    })
}

fn register(net: Net) -> Attempt<rn_net> {
    Ok(registry::insert(SharedNet::new(net)?))
}

fn read_options(which: Option<&str>, names: &[&str], values: &[f64]) -> ReadOptions {
    let params = names.iter().zip(values).map(|(&name, &value)| (name.to_owned(), value)).collect();
    ReadOptions { net: which.map(str::to_owned), params }
}

/// One of a net's lists.
struct Parts {
    kind: &'static str,
    count: usize,
    name: fn(&Net, usize) -> &str,
}

impl Parts {
    fn of(net: &Net, part: rn_part) -> Attempt<Self> {
        macro_rules! parts {
            ($kind:literal, $list:ident) => {
                Self { kind: $kind, count: net.$list.len(), name: |net, index| &net.$list[index].name }
            };
        }
        Ok(match part {
            RN_PART_PLACE => parts!("place", places),
            RN_PART_TRANSITION => parts!("transition", transitions),
            RN_PART_PARAM => parts!("parameter", params),
            RN_PART_FORMULA => parts!("formula", formulas),
            RN_PART_TYPE => parts!("type", types),
            RN_PART_REWARD => parts!("reward", rewards),
            RN_PART_MEASURE => parts!("measure", measures),
            _ => refuse!("the part must be one of the RN_PART_ numbers, but it is {part}"),
        })
    }
}

fn find(net: &Net, part: rn_part, name: &str) -> Attempt<usize> {
    let parts = Parts::of(net, part)?;
    let names = || (0..parts.count).map(|index| (parts.name)(net, index));
    // The two long lists have tables.
    let found = match (part, net.symbol(name)) {
        (RN_PART_PLACE, Some(Symbol::Place(index))) => Some(index),
        (RN_PART_TRANSITION, _) => net.find_transition(name).ok(),
        _ => names().position(|known| known == name),
    };
    let Some(index) = found else { refuse!("there is no {} `{name}`{}", parts.kind, suggestion(name, names())) };
    Ok(index)
}
