"""The mathematics, one topic a file. Run a file as a script to see its results.

A topic has `module()` or `modules()`, which give its kernels, and `closed_forms()`, which gives
what it asserts of them. `catalogue` lists the topics.
"""
