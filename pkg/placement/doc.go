// Package placement cuts items into pieces and puts the pieces in bins, so that
// the most fragmented item has as few pieces as possible. Items may be jobs and
// bins the free cores of machines, or items files and bins disks.
//
// The problem is that of Chung, Graham, Bhagwan, Savage and Voelker, "A
// Near-Optimal Algorithm for a Locality-Maximizing Placement Problem". It is
// NP-hard, but has a lower bound, tau, that is never more than 1 too low.
//
// # Guarantees
//
// A problem is plain if all items have the same Step and no other constraint
// can bind. There [Place] refuses only items that exceed the bins, [Auto] and
// [Window] stay within tau+1, and [CrossSplice] within tau+2.
//
// Under other constraints every placement is still valid and
// [Result.LowerBound] is still true, but the distance between them has no
// guarantee. Window and CrossSplice then solve the nearest plain problem, keep
// the items whose pieces are valid, and place the others by the rule of
// [Greedy]. A strategy that gets stuck falls back on a search for any valid
// placement. If Eligible is the only constraint beside a common Step, that
// search never fails on items that fit.
package placement
