//! Seeded random components and systems, as the text of their files.

use fastrand::Rng;

use super::Files;

/// What may appear, beyond preemptive fixed priorities and asynchronous calls.
#[derive(Clone, Copy, Default)]
pub(crate) struct Features {
    pub non_preemptive: bool,
    pub edf: bool,
    /// `blocking` and critical sections.
    pub blocking: bool,
    pub sync: bool,
    pub buses: bool,
    /// Offsets, counts and arrival curves.
    pub patterns: bool,
    /// Ranges that are narrow enough to force covers.
    pub ranges: bool,
    pub choices: bool,
    pub deadlines: bool,
    /// Heavy and empty jobs, background work, ranges of `wcet`, other units, nested waits, many resources, multicast,
    /// choices of provider and every kind of frame. It is not part of `ALL`.
    pub corners: bool,
}

impl Features {
    pub const ALL: Self = Self {
        non_preemptive: true,
        edf: true,
        blocking: true,
        sync: true,
        buses: true,
        patterns: true,
        ranges: true,
        choices: true,
        deadlines: true,
        corners: false,
    };
}

const PERIODS: [u32; 8] = [20, 25, 30, 40, 50, 60, 80, 100];

#[derive(Default)]
struct Draft {
    /// The fields of each task that set it apart.
    tasks: Vec<String>,
    provides: Vec<String>,
    requires: Vec<String>,
}

struct Author {
    random: Rng,
    features: Features,
}

impl Author {
    fn one_in(&mut self, allowed: bool, odds: u32) -> bool {
        allowed && self.random.u32(0..odds) == 0
    }

    /// `, key: value` once in `odds` times.
    fn maybe(&mut self, allowed: bool, odds: u32, key: &str, values: std::ops::Range<u32>) -> String {
        if self.one_in(allowed, odds) { format!(", {key}: {}", self.random.u32(values)) } else { String::new() }
    }

    fn period(&mut self) -> u32 {
        PERIODS[self.random.usize(..PERIODS.len())]
    }

    fn timer(&mut self) -> String {
        let (period, patterns) = (self.period(), self.features.patterns);
        let key = if self.one_in(true, 4) { "min_interarrival" } else { "period" };
        let shape = [
            self.maybe(true, 4, "jitter", 1..period + 10),
            self.maybe(true, 8, "burst", 2..3),
            self.maybe(patterns, 5, "offset", 1..period),
            self.maybe(patterns, 8, "count", 2..3),
        ];
        if self.one_in(self.features.corners, 2) {
            return format!("{key}: {period}, deadline: {}{}", period * 8, shape.concat());
        }
        format!("{key}: {period}, deadline: {}{}", period * self.random.u32(1..4), shape.concat())
    }

    fn method(&mut self, name: &str, narrow: bool) -> String {
        if !narrow {
            return format!("  {name}: {{}}\n");
        }
        let jitter = ["0", "0..5", "0..30", "3..20"][self.random.usize(..4)];
        let (most, top, floor) = (self.random.u32(2..7), self.random.u32(30..90), self.random.u32(0..3) * 4);
        format!("  {name}: {{burst: 1..{most}, period: 4..{top}, jitter: {jitter}, delay: {floor}..120}}\n")
    }

    fn finish(&mut self, name: &str, mut draft: Draft) -> String {
        let Features { edf, non_preemptive, blocking, corners, .. } = self.features;
        let scheduler = match () {
            () if self.one_in(edf, 5) => "edf",
            () if self.one_in(non_preemptive, 4) => "fixed-priority-non-preemptive",
            () => "fixed-priority",
        };
        self.random.shuffle(&mut draft.tasks);
        let (mut text, mut priority) = (format!("component: {name}\nscheduler: {scheduler}\ntasks:\n"), 0);
        for (index, fields) in draft.tasks.iter().enumerate() {
            priority += u32::from(!self.one_in(true, 8));
            let halves = self.random.u32(1..9) + if self.one_in(corners, 8) { 8 } else { 0 };
            let (mut wcet, mut bcet) = (format!("{halves}/2"), format!("{}/2", self.random.u32(0..=halves)));
            if self.one_in(corners, 12) {
                wcet = format!("{wcet}..9");
            } else if self.one_in(corners, 12) {
                wcet = format!("{}us", halves * 500);
            }
            let section =
                format!(", critical_sections: {{r{}: {}/2}}", self.random.u8(0..2), self.random.u32(1..=halves));
            let mut shared =
                self.maybe(blocking, 10, "blocking", 1..3) + if self.one_in(blocking, 4) { &section } else { "" };
            if self.one_in(corners && blocking, 5) {
                let (first, second) = (self.random.u32(1..=halves), self.random.u32(1..=halves));
                shared = format!(", critical_sections: {{r{}: {first}/2, r2: {second}/2}}", self.random.u8(0..2));
            } else if self.one_in(corners, 25) {
                (wcet, bcet, shared) = ("0".into(), "0".into(), String::new());
            }
            text += &format!(
                "  - {{name: t{index}, wcet: {wcet}, bcet: {bcet}, priority: {priority}, {fields}{shared}}}\n"
            );
        }
        if self.one_in(corners, 4) {
            let section = if blocking { ", critical_sections: {r0: 2}" } else { "" };
            text += &format!("  - {{name: idle, wcet: 3, period: 10, deadline: none, priority: 99{section}}}\n");
        }
        format!("{text}provides:\n{}requires:\n{}", draft.provides.concat(), draft.requires.concat())
    }
}

/// One to three timers and `methods` methods `m0`, `m1`, ... with narrow ranges. The first timer may call `out`.
pub(crate) fn random_component(seed: u64, methods: usize, features: Features) -> String {
    let (mut author, mut draft) = (Author { random: Rng::with_seed(seed), features }, Draft::default());
    draft.tasks = (0..author.random.usize(1..4)).map(|_| author.timer()).collect();
    if author.one_in(features.sync, 2) {
        draft.tasks[0] += ", calls: [out]";
        draft.requires.push("  out: {sync: true, reply: 0..12}\n".into());
    }
    for name in (0..methods).map(|index| format!("m{index}")) {
        draft.tasks.push(format!("serves: {name}"));
        draft.provides.push(author.method(&name, true));
    }
    author.finish("random", draft)
}

/// Two to four components `c0`, `c1`, ..., and a few chains through them that may join, split and come back.
pub(crate) fn random_system(seed: u64, features: Features) -> Files {
    let mut author = Author { random: Rng::with_seed(seed), features };
    let mut drafts: Vec<Draft> = (0..author.random.usize(2..5)).map(|_| Draft::default()).collect();
    for draft in &mut drafts {
        draft.tasks = (0..author.random.usize(1..3)).map(|_| author.timer()).collect();
    }
    let (mut inputs, mut connections, mut chains) = (String::new(), String::new(), String::new());
    // The methods of finished chains. Calling one of them cannot close a loop.
    let (mut finished, mut ids) = (Vec::<String>::new(), (1..60).collect::<Vec<u32>>());
    author.random.shuffle(&mut ids);
    for chain in 0..author.random.usize(1..5) {
        let hops = author.random.usize(1..4);
        let homes: Vec<usize> = (0..=hops).map(|_| author.random.usize(..drafts.len())).collect();
        let (from_input, joins) = (author.random.bool(), author.one_in(!finished.is_empty(), 2));
        let mut path = vec![if from_input { format!("in{chain}") } else { format!("c{}.p{chain}_0", homes[0]) }];
        let mut caller = if from_input { None } else { Some(author.timer()) };
        for hop in 1..=hops {
            let (name, is_join) = (format!("m{chain}_{hop}"), joins && hop == hops);
            let target = if is_join {
                finished[author.random.usize(..finished.len())].clone()
            } else {
                format!("c{}.{name}", homes[hop])
            };
            let latency = ["", "", ", latency: 1", ", latency: 1..3"][author.random.usize(..4)];
            match caller.take() {
                None => {
                    let targets = with_another(&mut author, &target, &finished);
                    inputs += &format!("  in{chain}: {{to: {targets}, {}{latency}}}\n", arrivals(&mut author));
                }
                Some(task) => {
                    let (port, sync, draft) =
                        (format!("p{chain}_{}", hop - 1), author.one_in(features.sync, 5), &mut drafts[homes[hop - 1]]);
                    let sync = sync || author.one_in(features.corners && features.sync, 8);
                    draft.tasks.push(format!(
                        "{task}, calls: [{{port: {port}{}}}]",
                        author.maybe(features.patterns, 8, "count", 2..3)
                    ));
                    draft.requires.push(format!("  {port}: {{sync: {sync}}}\n"));
                    let mut frame = |key: &str| {
                        format!(", {key}id: {}, {key}bytes: {}", ids.pop().unwrap(), author.random.u8(0..9))
                    };
                    let bus = format!(", via: bus{}{}", frame(""), if sync { frame("reply_") } else { String::new() });
                    let bus = if author.one_in(features.buses, 3) { bus.as_str() } else { "" };
                    let from = format!("c{}.{port}", homes[hop - 1]);
                    let more = [
                        author.maybe(features.corners && sync, 3, "reply_latency", 0..4),
                        author.maybe(features.corners, 6, "deadline", 10..40),
                        if author.one_in(features.corners && !bus.is_empty(), 4) { ", extended: true" } else { "" }
                            .into(),
                        if author.one_in(features.corners && !bus.is_empty(), 4) { ", brs: false" } else { "" }.into(),
                    ];
                    let targets = with_another(&mut author, &target, &finished);
                    let choice = targets != target && (sync || author.one_in(true, 3));
                    let (key, more) = (if choice { "to_any" } else { "to" }, more.concat());
                    connections += &format!("  - {{from: {from}, {key}: {targets}{latency}{bus}{more}}}\n");
                    if author.one_in(!sync && !finished.is_empty(), 8) {
                        connections +=
                            &format!("  - {{from: {from}, to: {}}}\n", finished[author.random.usize(..finished.len())]);
                    }
                }
            }
            if !is_join {
                let narrow = author.one_in(features.ranges, 3);
                drafts[homes[hop]].provides.push(author.method(&name, narrow));
                caller = Some(format!("serves: {name}"));
            }
            path.push(target);
        }
        drafts[homes[hops]].tasks.extend(caller);
        let deadline = author.maybe(features.deadlines, 2, "deadline", 10..40 + 25 * hops as u32);
        chains += &format!("  chain{chain}: {{path: [{}]{deadline}}}\n", path.join(", "));
        finished.extend(path.drain(1..));
    }
    finished.sort();
    finished.dedup();
    for client in 0..author.random.usize(0..3) * usize::from(features.choices && finished.len() > 1) {
        author.random.shuffle(&mut finished);
        let deadline = author.maybe(features.deadlines, 2, "deadline", 5..40);
        inputs += &format!(
            "  client{client}: {{to_any: [{}], {}{deadline}}}\n",
            finished[..2].join(", "),
            arrivals(&mut author)
        );
    }
    let message = |index| {
        format!(
            "      - {{name: b{index}, id: {}, bytes: 8, period: {}{}}}\n",
            ids.pop().unwrap(),
            author.period(),
            author.maybe(true, 3, "jitter", 1..30)
        )
    };
    let mut messages: String = (0..3).map(message).collect();
    let kind = if author.one_in(true, 3) { "can-fd\n    data_bitrate: 250000" } else { "can" };
    if author.one_in(features.corners, 2) {
        let (id, bytes) = (author.random.u32(60..64 << 18), author.random.u8(0..if kind == "can" { 9 } else { 65 }));
        let shape = format!("period: 50, burst: {}, deadline: none", author.random.u8(1..4));
        messages += &format!("      - {{name: wide, id: {id}, extended: true, bytes: {bytes}, {shape}}}\n");
    }
    let networks = if features.buses {
        format!("networks:\n  bus:\n    kind: {kind}\n    bitrate: 100000\n    messages:\n{messages}")
    } else {
        String::new()
    };
    let instances: String = (0..drafts.len()).map(|index| format!("  c{index}: c{index}.yaml\n")).collect();
    let file = |(index, draft)| (format!("c{index}.yaml"), author.finish(&format!("c{index}"), draft));
    Files {
        system: format!(
            "system: random\ncomponents:\n{instances}inputs:\n{inputs}{networks}connections:\n{connections}chains:\n{chains}"
        ),
        components: drafts.into_iter().enumerate().map(file).collect(),
    }
}

/// The target, or now and then a list of it and one of `others`.
fn with_another(author: &mut Author, target: &str, others: &[String]) -> String {
    if !author.one_in(author.features.corners && !others.is_empty(), 6) {
        return target.into();
    }
    let other = &others[author.random.usize(..others.len())];
    if other == target { target.into() } else { format!("[{target}, {other}]") }
}

fn arrivals(author: &mut Author) -> String {
    let (period, patterns) = (author.period(), author.features.patterns);
    if author.one_in(patterns, 5) {
        let first = author.random.u32(0..period);
        return format!("distances: [{first}, {}, {}]", first + author.random.u32(0..period), 3 * period);
    }
    let shape = [
        author.maybe(true, 3, "jitter", 1..2 * period),
        author.maybe(true, 5, "burst", 2..4),
        author.maybe(patterns, 8, "count", 2..3),
    ];
    format!("period: {period}{}", shape.concat())
}
