"""The age-structured stock assessment of Mäntyniemi et al. 2013, with its checks and advice."""
