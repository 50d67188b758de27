"""The one expression language of derived channels, logic, alarms, results and campaigns.

Every value is a float: a condition is 0 or 1, and unknown is NaN.
"""
