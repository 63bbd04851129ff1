//! The pure-Rust library, through its public API.

mod bounds;
mod conversions;
mod damage;
mod fields;
mod golden;
#[path = "../common/key_sets.rs"]
mod key_sets;
mod model;
mod numbers;
mod online;
mod pairs;
#[path = "../common/planned.rs"]
mod planned;
mod planning;
mod rates;
#[path = "../common/schemas.rs"]
mod schemas;
#[path = "../common/serialised.rs"]
mod serialised;
mod settings;
mod strategies;
mod strings;
#[path = "../common/structured.rs"]
mod structured;
mod tables;
#[path = "../common/workloads.rs"]
mod workloads;

const LAYOUTS: [&str; 3] = ["layout=basic", "layout=tuned", "layout=fitted"];
