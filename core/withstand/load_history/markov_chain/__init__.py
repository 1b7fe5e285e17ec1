"""The method `markov_chain`: the distribution of the resistance, carried from load to load under random damage."""
