//! Filters that are held in the block cache: their memory, the blocks that they save, and the speed of
//! reads as the cache shrinks.
//!
//! `cargo bench --bench cache -- [memory] [sweep]`

#[path = "../common/mod.rs"]
mod common;
mod database;
mod memory;
#[path = "../common/plot.rs"]
mod plot;
mod sweep;

fn main() {
    let arguments = common::arguments();
    let wanted = |name: &str| arguments.is_empty() || arguments.iter().any(|word| word == name);
    let sections: [(&str, fn()); 2] = [("memory", memory::print), ("sweep", sweep::print)];
    sections.into_iter().filter(|(name, _)| wanted(name)).for_each(|(_, print)| print());
}
