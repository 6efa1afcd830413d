"""The statement of account as a PDF, in the look of the report."""

from pipeline.report.pdf.pages import remove_trailing_spaces
from pipeline.report.pdf.pictures import Pictures
from pipeline.report.pdf.render import typeset_document
from pipeline.report.pdf.templating import load_environment
from pipeline.report.statement.account import Account
from pipeline.report.wording.language import Language


def render_statement(account: Account) -> bytes:
    contract = account.contract
    pictures = Pictures(Language.from_contract(contract))
    environment = load_environment(contract.report.language, contract.zone, contract.calendar)
    html = environment.get_template("statement.html").render(
        account=account, contract=contract, pictures=pictures
    )
    return typeset_document(remove_trailing_spaces(html), pictures.files, account.made)
