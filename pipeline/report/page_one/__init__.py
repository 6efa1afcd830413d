"""This package gives the words of a report's first page, from which it is both printed and verified.

`form` is the model of the page, `form_3` is today's form, and `sealed` has the parts that the forms share.
`explanations` words the part of the page that is not binding.
"""
