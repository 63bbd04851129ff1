// Set-ups drawn at random, which find the combinations that a fixed list leaves out.

#pragma once

#include <cstdint>

#include "setups.h"

// Its name is "random", and its `story` says what was drawn.
Setup RandomSetup(uint64_t seed);
