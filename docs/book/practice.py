# %% [markdown]
# # A practice case of the term project
#
# Choose a number from 1 to 120, and run the cell. Those above 100 hold a real event too, as in lesson 15.
# It simulates that microgrid, and puts its files in a folder
# beside this notebook. Running it again overwrites nothing. [The term project](../docs/project.md) says what
# there is to find.

# %%
from dsie_tools.project.practice import start

start(7)
