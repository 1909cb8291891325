//! Nets and measures as checked data.
//!
//! A [`Net`] is what the user wrote: parts that refer to each other by name. [`Model::bind`] checks it, fixes its
//! parameters and turns each [`Expr`] into a [`Term`] over place numbers. Everything that computes sees only that.

mod bind;
mod callback;
mod delay;
mod distribution;
mod expand;
mod expoly;
mod expr;
mod foreign;
pub(crate) mod limits;
mod linear;
mod measure;
mod mixture;
mod net;
mod objective;
mod params;
mod parts;
mod resolve;
mod resolved;
mod rewrite;
mod statement;
mod term;

pub(crate) use callback::Callback;
pub(crate) use delay::{Delay, DelayExpr, ExpolyPieceExpr, Law, LawKind, Mixture, Replacements};
pub(crate) use expoly::{Expoly, ExpolyPiece};
pub(crate) use expr::{AGGREGATES, BinaryOp, Expr, Range, UnaryOp, chaining};
pub(crate) use foreign::{ForeignEvent, ForeignModel, ForeignState, Signal};
pub(crate) use limits::whole;
pub(crate) use linear::{Condition, Constraint, LinearForm};
pub(crate) use measure::{Arithmetic, MeasureExpr, Query, QueryExpr, Question, Reward};
pub(crate) use net::{Net, PartKind, Symbol};
pub(crate) use objective::{Objective, Payoff};
pub(crate) use parts::{
    ArcDecl, Definition, FieldType, Initial, MeasureDecl, Order, PlaceDecl, RecordType, RewardDecl, TokenExpr,
    TransitionDecl,
};
pub(crate) use resolved::{Model, Place, Token, Transition, UNLIMITED_SERVERS, Variable, WeightedArc};
pub(crate) use statement::{Name, Pattern, Statement, indexed_name, split_indices};
pub(crate) use term::Term;

/// The generator behind every random number. Its output is the same on all platforms.
pub(crate) type Rng = rand_pcg::Pcg64Mcg;
