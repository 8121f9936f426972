from virtual_modules import missing_module

raise missing_module(__name__)
