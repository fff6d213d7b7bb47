package cli

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/picture"
)

const (
	formatTable = "table"
	formatWide  = "wide"
	formatJSON  = "json"
	formatYAML  = "yaml"
	formatHTML  = "html"
	formatName  = "name"
)

// choice is a flag that takes one of a few words.
type choice struct {
	value   *string
	allowed []string
}

func (c choice) String() string { return *c.value }
func (c choice) Type() string   { return "string" }

func (c choice) Set(value string) error {
	if !slices.Contains(c.allowed, value) {
		return fmt.Errorf("must be one of %s", strings.Join(c.allowed, ", "))
	}
	*c.value = value
	return nil
}

// addChoice adds a flag whose default is the first of the allowed words.
func addChoice(cmd *cobra.Command, value *string, name, short, usage string, allowed ...string) {
	*value = allowed[0]
	cmd.Flags().VarP(choice{value, allowed}, name, short, usage+": "+strings.Join(allowed, ", "))
	completions := cobra.FixedCompletions(allowed, cobra.ShellCompDirectiveNoFileComp)
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, completions))
}

type taskList struct {
	APIVersion string                     `json:"apiVersion"`
	Kind       string                     `json:"kind"`
	Items      []*v1alpha1.SplittableTask `json:"items"`
}

func listOf(tasks []*v1alpha1.SplittableTask) taskList {
	list := taskList{APIVersion: "v1", Kind: "List", Items: []*v1alpha1.SplittableTask{}}
	for _, task := range tasks {
		list.Items = append(list.Items, printable(task))
	}
	return list
}

func printable(task *v1alpha1.SplittableTask) *v1alpha1.SplittableTask {
	shown := *task
	shown.APIVersion, shown.Kind = v1alpha1.GroupVersion.String(), v1alpha1.Kind
	shown.ManagedFields = nil
	return &shown
}

// terminalWidth gives the width of a stream that is a terminal.
func terminalWidth(stream io.Writer) (width int, isTerminal bool) {
	file, isFile := stream.(*os.File)
	if !isFile || !term.IsTerminal(int(file.Fd())) {
		return 0, false
	}
	width, _, _ = term.GetSize(int(file.Fd())) // Zero stands for unknown.
	return width, true
}

func (a *app) style() picture.Style {
	width, isTerminal := terminalWidth(a.Out)
	if width <= 0 {
		width, _ = strconv.Atoi(os.Getenv("COLUMNS"))
	}
	return picture.Style{Width: width, Color: wantsColor(isTerminal, os.Getenv)}
}

func wantsColor(isTerminal bool, getenv func(string) string) bool {
	// The older Windows console prints escape sequences instead of obeying them.
	plainConsole := runtime.GOOS == "windows" && getenv("WT_SESSION") == "" && getenv("TERM") == ""
	return isTerminal && getenv("NO_COLOR") == "" && getenv("TERM") != "dumb" && !plainConsole
}
