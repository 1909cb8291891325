//! Uncoloured GreatSPN nets.

use rarenet::ErrorKind::{Argument, Model, Parse, Unsupported};
use rarenet::Net;

use super::{assert_exact, assert_refused, assert_warns, assert_writes, escaped, fixture, open};
use crate::support::{assert_agrees, net, run};

/// Three tokens that `T` takes from `A`, one at a time.
fn drain(transition: &str) -> String {
    format!(
        "<project><gspn name='G'><nodes><place name='A' marking='3'/><constant name='N' consttype='INTEGER' value='4'/>
         <transition name='T' {transition}/></nodes><edges><arc tail='A' head='T' kind='INPUT'/></edges></gspn></project>"
    )
}

fn with_measure(text: &str, solver: &str) -> String {
    let page = format!("<measures gspn-name='Shop'>{solver}<formulas><formula {text}/></formulas></measures>");
    fixture("pnpro/repair.PNPRO").replacen("<measures", &format!("{page}<measures"), 1)
}

#[test]
fn the_repair_shop_has_its_birth_and_death_solution() {
    // Failures at 1 and 0.5, repairs at 2: the states weigh 1, 1/2 and 1/8.
    let shop = net(&fixture("pnpro/repair.PNPRO"));
    assert_warns(&shop, "");
    assert_exact(&shop, "MEASURE0", 1.0 / 13.0);
    assert_exact(&shop, "mean_Up", 20.0 / 13.0);
    assert_exact(&shop, "throughput_back", 10.0 / 13.0);
    assert_exact(&shop, "MEASURE1", 35.0 / 13.0);
}

#[test]
fn the_delay_is_a_rate_and_servers_are_infinite_unless_stated() {
    for (attributes, time, warning) in [
        ("delay='2'", 11.0 / 12.0, ""),
        ("delay='N'", 0.75, "one server"),
        ("delay='2*#A' nservers='3'", 11.0 / 12.0, "one server"),
        ("delay='2*#A' nservers='1'", 11.0 / 12.0, ""),
        ("priority='7' weight='junk ('", 11.0 / 6.0, ""),
        ("delay='2' nservers='1'", 1.5, ""),
        ("delay='2' nservers='Single'", 1.5, ""),
        ("delay='2' nservers='N/2'", 1.0, ""),
        ("delay='2*#A'", 11.0 / 12.0, "enabling degree"),
        ("delay='1+1'", 1.5, "enabling degree"),
        ("delay='1/2' nservers='1'", 6.0, "quotient of integers"),
        ("delay='1.0/2' nservers='1'", 6.0, ""),
    ] {
        let net = net(&drain(&format!("type='EXP' {attributes}")));
        assert_exact(&net, "mean_time(A == 0)", time);
        assert_warns(&net, warning);
    }
}

#[test]
fn expressions_have_their_values() {
    for (text, value) in [
        ("Min[#A, 2] + Max[#A, N]", 6.0),
        ("Mod[7, #A] + Pow[2, #A] + Abs[-1]", 10.0),
        ("Ceil[1.2] + Floor[1.8] + Round[2.5] + Sqrt[N] + Exp[0] + Fract[1, 2]", 9.5),
        ("Factorial[4] + Binomial[#A + 2, 2] + Binomial[#A, 4]", 34.0),
        ("If[!#A == 2 && True, 5, 6]", 5.0),
        ("If[#A > 5 -> False, 1, 2] + If[#A > 5 <-> N > 0, 10, 20]", 21.0),
        ("when #A < 3: 1; ever when N == 4: 7; ever 9;;", 7.0),
        ("10 - 2 - 3 * 2", 2.0),
    ] {
        let net = net(&drain(&format!("type='EXP' nservers='1' delay='{}'", escaped(text))));
        assert_exact(&net, "mean_time(A < 3)", 1.0 / value);
    }
}

#[test]
fn general_delays_keep_their_parameters() {
    for (density, delay) in [
        ("I[2.5]", "det(2.5)"),
        ("Uniform[1, N]", "uniform(1, N)"),
        ("R[1,2]", "uniform(1, 2)"),
        ("Triangular[1,3]", "triangular(1, (1 + 3) / 2, 3)"),
        ("Erlang[1.5, 4]", "erlang(4, 1.5)"),
        ("Pareto[2, 3]", "pareto(3, 2)"),
        ("2*Exp[-2*x]", "expoly(0, inf: 2 * exp(-2 * x))"),
        ("0.5*Uniform[2,4] + R[0,1] - x*R[0,1]", "expoly(0, 1: 1 - x; 2, 4: 1 / (4 - 2) * 0.5)"),
    ] {
        assert_writes(&net(&drain(&format!("type='GEN' delay='{density}'"))), delay);
    }
}

#[test]
fn a_truncated_exponential_is_cut_off_at_its_bound() {
    let net = net(&drain("type='GEN' delay='TruncatedExp[0.5, 2]'"));
    assert_warns(&net, "TruncatedExp");
    assert_agrees(&run(&net, "mean_time(A == 0)", "method=mc runs=20000"), 3.0 * (1.0 - (-1f64).exp()) / 0.5);
}

#[test]
fn old_files_name_the_attributes_of_arcs_differently() {
    let old = drain("type='EXP'").replace("kind='INPUT'", "type='INHIBITOR' multiplicity='N'");
    assert_writes(&net(&old), "-> @ exp(1) when A < N || N == 0");
}

#[test]
fn templates_take_the_callers_value_then_the_pages_and_never_a_default() {
    let shop = fixture("pnpro/repair.PNPRO");
    assert_exact(&open(&shop, None, &[("N", 1.0), ("mu", 8.0)]).unwrap(), "throughput_fail", 1.6);
    let other = "<assignments><assignment single-val='3' varname='N'/></assignments>";
    for unbound in
        [shop.replace("single-val=\"2\"", ""), shop.replace("SINGLE_VALUE", "RANGE"), with_measure("", other)]
    {
        assert_refused(Net::parse(&unbound), Model, &["line 8", "template `N`", "last tried with 9"]);
        assert_writes(&open(&unbound, None, &[("N", 5.0)]).unwrap(), "param N = 5");
    }
    assert_refused(open(&shop, None, &[("lamda", 1.0)]), Argument, &["did you mean `lambda`"]);
}

#[test]
fn one_of_several_nets_must_be_chosen() {
    let two = drain("type='EXP'")
        .replace("</project>", "<dta name='D'/><gspn name='H'><nodes><place name='B'/></nodes></gspn></project>");
    assert_refused(Net::parse(&two), Model, &["2 nets", "`G`, `H`"]);
    assert_refused(open(&two, Some("D"), &[]), Argument, &["`D`", "`G`, `H`"]);
    assert_eq!(open(&two, Some("H"), &[]).unwrap().to_spn().unwrap(), "place B\n");
}

#[test]
fn measures_follow_their_page() {
    let conditional = net(&with_measure("expr='E{2*#Up + 1 / #Up &lt; 2}'", ""));
    assert_exact(&conditional, "MEASURE0", 13.0 / 5.0);
    assert_warns(&conditional, "probability of the condition");
    assert_exact(&net(&with_measure("expr='X{repair / #Up == 0}'", "")), "MEASURE0", 2.0);
    assert_exact(&net(&with_measure("expr='E{#Up / 2.0}'", "")), "MEASURE0", 10.0 / 13.0);
    let filtered = net(&with_measure("expr='E{2*#Up + 1 / #Up &lt; 2}'", "<mc4cslta/>"));
    assert_exact(&filtered, "MEASURE0", 1.0);
    assert_warns(&filtered, "");
    for (solver, measure) in [
        ("<greatspn sol-time='TRANSIENT' time-T='2.5'/>", "transient(Up, at: 2.5)"),
        ("<cosmos sol-time='TRANSIENT'/>", "transient(Up, at: 1)"),
        ("<mc4cslta index-time='TRANSIENT'/>", "transient(Up, at: 1)"),
        ("<greatspn mode='EGSPN' time-T='2.5'/>", "steady(Up)"),
    ] {
        let timed = net(&with_measure("expr='E{#Up}' language='PERFORMANCE_INDEX'", solver));
        assert_writes(&timed, &format!("MEASURE0 = {measure}"));
        assert_warns(&timed, "");
    }
    assert_warns(&net(&with_measure("expr='EF deadlock' language='CTL'", "")), "CTL");
    let fair = net(&with_measure("expr='#Up == 1' language='FAIRNESS'", "<rgmedd2/>"));
    assert_exact(&fair, "MEASURE0", 1.0 / 13.0);
    assert_warns(&fair, "");
}

#[test]
fn a_faulty_page_costs_only_its_own_measures() {
    for (formula, solver, words) in [
        ("E{#Gone}", "<greatspn/>", "no place `Gone`"),
        ("P{#Up ==", "<greatspn/>", "P{#Up =="),
        ("X{repair}", "<greatspn sol-time='TRANSIENT'/>", "at one instant"),
        ("E{#Up}", "<greatspn sol-time='TRANSIENT' time-T='-1'/>", "not negative"),
        ("E{#Up}", "<greatspn sol-time='TRANSIENT' time-T='#Up'/>", "constant"),
        ("E{Sqrt[-1.0]}", "<greatspn/>", "must be finite"),
        ("E{#Up}", "<greatspn sol-time='TRANSIENT' time-T='1.0 - mu'/>", "must not be negative"),
        ("E{#Up}", "<greatspn mode='TRANSIENT'/>", "mode=\"TRANSIENT\""),
    ] {
        let shop = net(&with_measure(&format!("expr='{formula}'"), solver));
        assert_warns(&shop, words);
        assert!(shop.measure("MEASURE0").is_err());
        assert_exact(&shop, "MEASURE1", 1.0 / 13.0);
    }
}

#[test]
fn a_general_delay_follows_the_solver_of_its_pages() {
    let (simulator, dspn) = ("<greatspn mode='SWN_ORD_SIMUL'/>", "<mc4cslta/>");
    for (density, solvers, delay, warning) in [
        ("I[2]", &[simulator][..], "det(2) servers inf", ""),
        ("I[2]", &[dspn, "<rgmedd2/>"], "det(2)", ""),
        ("I[2]", &[], "det(2)", "infinite servers"),
        ("I[2]", &[simulator, dspn], "det(2)", "infinite servers"),
        ("Erlang[1.5, 4]", &[simulator], "erlang(4, 4 * 1.5) servers inf", ""),
        ("Erlang[1.5, 4]", &[dspn], "erlang(4, 1.5)", ""),
        ("Erlang[1.5, 4]", &["<greatspn/>"], "erlang(4, 1.5)", "the mean 1/r"),
    ] {
        let pages: String =
            solvers.iter().map(|solver| format!("<measures gspn-name='G'>{solver}</measures>")).collect();
        let net = net(&drain(&format!("type='GEN' delay='{density}'")).replace("</gspn>", &format!("</gspn>{pages}")));
        assert_writes(&net, delay);
        assert_warns(&net, warning);
    }
}

#[test]
fn what_is_not_supported_is_refused_by_name_and_place() {
    for (attributes, kind, words) in [
        ("type='CONT'", Unsupported, "CONT"),
        ("type='GEN' delay='2.5'", Model, "write `I[2.5]`"),
        ("type='GEN'", Model, "write `I[1]`"),
        ("type='GEN' delay='0.5*I[1] + 0.5*I[2]'", Unsupported, "impulse"),
        ("type='EXP' delay='Call[\"f\", 1]'", Unsupported, "`Call`"),
        ("type='EXP' delay='FromTable[\"f\", 1, 2]'", Unsupported, "`FromTable`"),
        ("type='EXP' delay='Factorial[#A]'", Unsupported, "`Factorial`"),
        ("type='EXP' delay='0,5'", Parse, "decimal comma"),
        ("type='GEN' delay='I[0,5]'", Parse, "decimal comma"),
        ("type='EXP' delay='3 − 1'", Parse, "typographic minus"),
        ("type='EXP' delay='M'", Model, "`M` is not defined"),
        ("type='EXP' guard='#B == 0'", Model, "no place `B`"),
        ("type='EXP' guard='A == 0'", Model, "`#A`"),
        ("type='EXP' delay='-1'", Model, "not negative"),
    ] {
        assert_refused(Net::parse(&drain(attributes)), kind, &["line 2, column 10", "transition `T`", words]);
    }
    let plain = drain("type='EXP'");
    assert_refused(
        Net::parse(&plain.replace("marking='3'", "type='CONTINUOUS'")),
        Unsupported,
        &["place `A`", "CONTINUOUS"],
    );
    assert_refused(Net::parse(&plain.replace("<nodes>", "<nodes><clock name='c'/>")), Unsupported, &["<clock> (`c`)"]);
    assert_refused(Net::parse(&plain.replace("head='T'", "head='U'")), Model, &["arc from `A` to `U`"]);
    assert_refused(Net::parse(&plain.replace("INPUT", "OUTPUT")), Unsupported, &["arc from `A` to `T`", "OUTPUT"]);
}
