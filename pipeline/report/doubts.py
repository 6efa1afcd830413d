"""What a reader must know before trusting a verdict, a sentence each."""

from pipeline.figures.results.period import Results
from pipeline.report.language import Language
from pipeline.report.lines import names_of


def doubt_sentences(results: Results, language: Language) -> list[str]:
    interim = [judged for judged in results.terms if judged.interim]
    return [language.say("interim", terms=names_of(interim, language))] if interim else []
