"""The forms in which people write a decision process. Each is read into a `Process`.

mdp.py       arrays over states and actions, with their axes in either order
pairs.py     one row for each allowed pair of a state and an action
toy_text.py  Gymnasium's tables
numbers.py   reads what they share: matrices, rewards and discounts
"""
