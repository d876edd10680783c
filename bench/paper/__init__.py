"""The tables and figures of Hao, Niu and Xiao (2023), recomputed."""
