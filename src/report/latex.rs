//! Text as LaTeX that pdflatex sets with no further packages.

use super::text::{Form, Text};

/// Signs that LaTeX's default text fonts lack, with their names in mathematics.
const SIGNS: &str = "< < > > | | − - × \\times · \\cdot ± \\pm ≤ \\leq ≥ \\geq ≈ \\approx ≠ \\neq ∞ \\infty → \\rightarrow \
    ↑ \\uparrow ↓ \\downarrow ° ^\\circ ² ^2 ³ ^3 µ \\mu $ \\$ \\ \\backslash { \\{ } \\} ~ \\sim \
    α \\alpha β \\beta γ \\gamma δ \\delta ε \\varepsilon ζ \\zeta η \\eta θ \\theta ι \\iota κ \\kappa λ \\lambda μ \\mu \
    ν \\nu ξ \\xi π \\pi ρ \\rho σ \\sigma τ \\tau υ \\upsilon φ \\varphi χ \\chi ψ \\psi ω \\omega Γ \\Gamma Δ \\Delta \
    Θ \\Theta Λ \\Lambda Ξ \\Xi Π \\Pi Σ \\Sigma Φ \\Phi Ψ \\Psi Ω \\Omega";

/// The Latin letters that the default font encoding cannot build from a letter and an accent.
const UNBUILT_LETTERS: &str = "ÐðÞþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ";

impl Text {
    pub fn to_latex(&self) -> String {
        let spans = self.spans.iter().map(|span| {
            let text = escape(&span.text);
            match span.form {
                Form::Variable if span.text.chars().all(|letter| letter.is_ascii_alphabetic()) => format!("${text}$"),
                Form::Upright | Form::Variable => text,
                Form::Superscript => format!("\\textsuperscript{{{text}}}"),
                Form::Subscript => format!("\\textsubscript{{{text}}}"),
            }
        });
        spans.collect()
    }
}

fn escape(text: &str) -> String {
    let letters: Vec<(char, Option<String>)> = text.chars().map(|letter| (letter, spelling(letter))).collect();
    let runs = letters.chunk_by(|a, b| a.1.is_some() == b.1.is_some()).map(|run| {
        if run[0].1.is_some() {
            return run.iter().filter_map(|(_, spelling)| spelling.as_deref()).collect();
        }
        // XeLaTeX and LuaLaTeX can set any script. pdflatex would stop, so it prints the code points.
        let original: String = run.iter().map(|(letter, _)| letter).collect();
        let codes: Vec<String> = original.chars().map(|letter| format!("U+{:04X}", u32::from(letter))).collect();
        format!("{{\\ifdefined\\Umathchar {original}\\else\\tiny[{}]\\fi}}", codes.join(" "))
    });
    // The braces keep two hyphens from joining into a dash.
    runs.collect::<String>().replace("--", "-{}-").replace("--", "-{}-")
}

/// How pdflatex is told to print a character, if it can.
fn spelling(letter: char) -> Option<String> {
    Some(match letter {
        '#' | '%' | '&' | '_' => format!("\\{letter}"),
        '^' => "\\^{}".into(),
        '"' => "\\texttt{\\char34}".into(),
        // Bare, these would be read as part of a line break before them, or as a ligature.
        '[' | ']' | '*' | '`' => format!("{{{letter}}}"),
        '\u{a0}' => "~".into(),
        '–' | '—' | '‘' | '’' | '“' | '”' | '…' | '¡' | '¿' => letter.into(),
        _ if letter.is_ascii_alphanumeric() || letter == ' ' => letter.into(),
        'À'..='ſ' if letter.is_alphabetic() && !UNBUILT_LETTERS.contains(letter) => letter.into(),
        _ => {
            let words: Vec<&str> = SIGNS.split_whitespace().collect();
            match words.chunks(2).find(|pair| pair[0].starts_with(letter)) {
                Some(pair) => format!("${}$", pair[1]),
                None => letter.is_ascii().then(|| letter.into())?,
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_in_a_users_text_are_printed_and_not_run() {
        assert_eq!(Text::from(r"\input{a_b} 5% é").to_latex(), r"$\backslash$input$\{$a\_b$\}$ 5\% é");
        assert_eq!(Text::from("^^5c").to_latex(), r"\^{}\^{}5c");
        assert_eq!(Text::from("a 中").to_latex(), r"a {\ifdefined\Umathchar 中\else\tiny[U+4E2D]\fi}");
    }
}
