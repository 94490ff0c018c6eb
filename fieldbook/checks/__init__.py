"""Every verdict on the reduced work: integrity, tolerances, loops and ties, accuracy and sinking.

`verdicts.judge` is the place to start reading. Three words are used throughout:

- A run is *corrupt* if its records are damaged, or if they contradict the results that the instrument stored.
- A section is *sound* if it has no error of its own. It can still fail together with a loop or a tie.
- The *gross limit* is the widest limit of all the presets. It applies where the user gives no limit.
"""
