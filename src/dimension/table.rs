//! Answers as one tidy CSV table: a line for each question and solver, or for each point of a curve.

use super::results::{Design, Value};
use crate::decimal::exact;
use crate::run::table::cell;

pub fn to_csv(design: &Design) -> String {
    let mut table = String::from(
        "question,find,classes,criterion,target,level,delay,solver,kind,status,at,value,difference,safe,seconds,reason,case,version\n",
    );
    let number = |value: Option<f64>| value.map(exact).unwrap_or_default();
    for answer in &design.results {
        let asked = &design.questions[answer.question];
        let points: Vec<(Option<f64>, Option<f64>)> = match &answer.value {
            Some(Value::Curve(points)) => points.iter().map(|(at, value)| (Some(at.0), Some(value.0))).collect(),
            _ => vec![(None, answer.number())],
        };
        for (at, value) in points {
            let cells = [
                answer.question.to_string(),
                cell(&asked.find).into(),
                cell(&asked.classes.join(" and ")).into(),
                cell(&asked.criterion).into(),
                exact(asked.target),
                number(asked.level),
                number(asked.delay),
                cell(&answer.solver).into(),
                answer.kind.to_string(),
                answer.status.name().into(),
                number(at),
                number(value),
                number(answer.difference.map(|difference| difference.0)),
                answer.safe.map(|safe| safe.to_string()).unwrap_or_default(),
                exact(answer.seconds),
                cell(answer.reason.as_deref().unwrap_or_default()).into(),
                cell(&design.case.name).into(),
                cell(&design.version).into(),
            ];
            table += &(cells.join(",") + "\n");
        }
    }
    table
}
