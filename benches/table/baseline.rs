//! A plain holistic analysis of a whole system on the response-time-analysis crate: the fastest baseline there is.
//!
//! It opens every component, and knows only preemptive priorities, whole numbers, and one caller for each method.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use response_time_analysis::arrival::Sporadic;
use response_time_analysis::demand::RBF;
use response_time_analysis::fixed_priority::fully_preemptive::dedicated_uniproc_rta;
use response_time_analysis::wcet::Scalar;
use serde::{Deserialize, Serialize};

use crate::Outcome;

#[derive(Deserialize)]
struct SystemFile {
    components: BTreeMap<String, String>,
    connections: Vec<Connection>,
    chains: BTreeMap<String, Chain>,
}

#[derive(Deserialize)]
struct Connection {
    from: String,
    to: String,
}

#[derive(Deserialize)]
struct Chain {
    path: Vec<String>,
}

#[derive(Deserialize)]
struct ComponentFile {
    tasks: Vec<Task>,
}

#[derive(Deserialize, Serialize)]
pub struct Task {
    wcet: u64,
    #[serde(default)]
    bcet: u64,
    period: Option<u64>,
    priority: Option<u64>,
    serves: Option<String>,
    #[serde(default)]
    calls: Vec<String>,
    #[serde(default)]
    processor: usize,
    /// The index of the task that triggers it.
    caller: Option<usize>,
}

/// Each processor's tasks stand together, highest priority first.
#[derive(Serialize)]
pub struct Model {
    tasks: Vec<Task>,
    chains: BTreeMap<String, Vec<usize>>,
}

impl Model {
    pub fn read(path: &Path) -> Outcome<Self> {
        let system: SystemFile = serde_yaml::from_str(&std::fs::read_to_string(path)?)?;
        let (mut tasks, mut by_member) = (Vec::new(), HashMap::new());
        for (processor, (instance, file)) in system.components.iter().enumerate() {
            let mut component: ComponentFile =
                serde_yaml::from_str(&std::fs::read_to_string(path.with_file_name(file))?)?;
            component.tasks.sort_by_key(|task| task.priority);
            for task in component.tasks {
                by_member.extend(
                    task.serves.iter().chain(&task.calls).map(|member| (format!("{instance}.{member}"), tasks.len())),
                );
                tasks.push(Task { processor, ..task });
            }
        }
        system
            .connections
            .iter()
            .for_each(|connection| tasks[by_member[&connection.to]].caller = Some(by_member[&connection.from]));
        let chains = system
            .chains
            .into_iter()
            .map(|(name, chain)| (name, chain.path.iter().map(|member| by_member[member]).collect()));
        Ok(Self { tasks, chains: chains.collect() })
    }

    fn arrivals(&self, index: usize, responses: &[u64]) -> Sporadic {
        let task = &self.tasks[index];
        let Some(caller) = task.caller else {
            return Sporadic::new_zero_jitter(task.period.unwrap_or(u32::MAX.into()).into());
        };
        let before = self.arrivals(caller, responses);
        Sporadic::new(
            before.min_inter_arrival,
            before.jitter + responses[caller].saturating_sub(self.tasks[caller].bcet).into(),
        )
    }

    /// Each chain's sum of responses.
    pub fn latencies(&self) -> Outcome<BTreeMap<String, u64>> {
        let mut responses = vec![0; self.tasks.len()];
        let (mut jitters, mut changed) = (vec![None; self.tasks.len()], true);
        while std::mem::take(&mut changed) {
            let mut first = 0;
            for tasks in self.tasks.chunk_by(|a, b| a.processor == b.processor) {
                let (mut demands, mut stale) = (Vec::new(), false);
                for (index, task) in (first..).zip(tasks) {
                    let demand = RBF::new(self.arrivals(index, &responses), Scalar::new(task.wcet.into()));
                    stale |= jitters[index].replace(demand.arrival_bound.jitter) != Some(demand.arrival_bound.jitter);
                    if stale {
                        responses[index] = dedicated_uniproc_rta(&demand, &demands, (1_u64 << 40).into())?.into();
                    }
                    demands.push(demand);
                }
                (first, changed) = (first + tasks.len(), changed || stale);
            }
        }
        Ok(self
            .chains
            .iter()
            .map(|(name, path)| (name.clone(), path.iter().map(|task| responses[*task]).sum()))
            .collect())
    }
}
