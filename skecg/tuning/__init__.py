"""The search. Its public name is `skecg.OptunaSearch`."""
