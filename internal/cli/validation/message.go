package validation

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"splittable.dev/splittable/internal/cli/text"
)

const (
	unknownField field.ErrorType = "UnknownField"
	mostFaults   int             = 10
)

// describe lists the faults in a fixed order, each led by its field.
func describe(errs field.ErrorList) error {
	var faults []string
	for i, err := range errs {
		if err.Field == "<nil>" && len(errs) > 1 {
			continue // It repeats or sums up one that has a field.
		}
		// An integer-or-string field fails each of its alternatives.
		repeats := slices.ContainsFunc(errs[:i], func(e *field.Error) bool { return e.Field == err.Field })
		if repeats && err.Type == field.ErrorTypeTypeInvalid {
			continue
		}
		faults = append(faults, fault(err))
	}
	if len(faults) == 0 {
		return errs.ToAggregate()
	}
	slices.Sort(faults)
	faults = slices.Compact(faults)
	if extra := len(faults) - mostFaults; extra > 0 {
		faults = append(faults[:mostFaults], fmt.Sprintf("and %d more", extra))
	}
	return errors.New(strings.Join(faults, "; "))
}

func fault(err *field.Error) string {
	switch {
	case err.Field == "<nil>":
		return text.Safe(err.Detail)
	case err.Type == field.ErrorTypeTypeInvalid:
		return text.Safe(err.Field + ": " + strings.TrimPrefix(err.Detail, err.Field+" in body "))
	case err.Type == unknownField:
		return text.Safe(text.Shorten(err.Field, 200)) + ": unknown field" + err.Detail
	case strings.Contains(err.Detail, "should match") && strings.Contains(err.Detail, "[KMGTPE]i"):
		// The server quotes the regular expression for quantities here.
		return text.NotQuantity(err.Field, fmt.Sprint(err.BadValue)).Error()
	}
	return text.Safe(text.Shorten(err.Error(), 500))
}

// suggestField names the known field that an unknown one resembles, if any.
func suggestField(s *schema.Structural, path string) string {
	steps := strings.Split(path, ".")
	for _, step := range steps[:len(steps)-1] {
		name, _, indexed := strings.Cut(step, "[")
		if s = property(s, name); s != nil && indexed {
			s = s.Items
		}
		if s == nil {
			return ""
		}
	}
	if known := text.Closest(steps[len(steps)-1], slices.Sorted(maps.Keys(s.Properties))); known != "" {
		return fmt.Sprintf(" (did you mean %s?)", known)
	}
	return ""
}
