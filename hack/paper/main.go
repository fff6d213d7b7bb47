// Command paper reruns the experiment of Chung, Graham, Bhagwan, Savage and
// Voelker, and prints their Table 1 beside the same table for each strategy.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
)

func main() {
	runs := flag.Int("runs", 100, "simulated systems; the paper has 100000")
	seed := flag.Uint64("seed", 1, "seed of the random sizes")
	flag.Parse()
	if err := run(*runs, *seed, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "paper:", err)
		os.Exit(1)
	}
}

func run(runs int, seed uint64, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("unexpected argument %q", args[0])
	}
	if runs < 1 {
		return errors.New("-runs must be at least 1")
	}
	tallies, err := experiment(runs, seed)
	if err != nil {
		return err
	}
	_, err = os.Stdout.WriteString(report(tallies, runs, seed))
	return err
}
