// The order in which the local solve's factorization takes its groups of variables.
#pragma once

#include "minimum_fill.hpp"

namespace opfsdr {

// `late` lists pairs: a vertex that is left to the end, and its anchor. The other vertices fall into
// connected parts, and are ordered by least fill. The late ones follow part by part, as their
// anchors' parts are listed.
Elimination order_groups(const Graph& graph, const Ints& late);

// Each vertex's parent in the elimination tree, or -1.
Ints parents(const Elimination& found);

// The vertices, each right after its last child.
Ints postorder(const Ints& order, const Ints& parent);

}  // namespace opfsdr
