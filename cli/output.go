package cli

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
)

// The forms of --output.
var outputForms = []string{"table", "json", "yaml"}

func (a *app) addOutputFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.FuncP("output", "o", "The `FORM` of the output: "+strings.Join(outputForms, ", ")+".", func(form string) error {
		if !slices.Contains(outputForms, form) {
			return errors.New("must be one of " + strings.Join(outputForms, ", "))
		}
		a.json, a.yaml = form == "json", form == "yaml"
		return nil
	})
	flags.BoolVar(&a.json, "json", false, "Print JSON, for scripts.")
	flags.StringVar(&a.field, "print", "", "Print only the value at this `PATH` of the reply, such as user.id.")
	flags.StringSliceVar(&a.columns, "columns", nil, "Print a table of the fields in this `LIST`, such as name,email.")
	root.MarkFlagsMutuallyExclusive("json", "print", "output", "columns")
	// It fails only for a flag that is missing, or has a completion already.
	_ = root.RegisterFlagCompletionFunc("output", cobra.FixedCompletions(outputForms, cobra.ShellCompDirectiveNoFileComp))
}

func (a *app) forPeople() bool { return !a.json && !a.yaml && a.field == "" && len(a.columns) == 0 }

// prints says what type a command prints, so that --print and --columns are
// checked before it runs.
func (a *app) prints(cmd *cobra.Command, reply reflect.Type) {
	if a.replies == nil {
		a.replies = map[*cobra.Command]reflect.Type{}
	}
	a.replies[cmd] = reply
}

// checkOutput refuses flags that could not show a reply of this type. What a
// write shows once would otherwise be lost.
func (a *app) checkOutput(reply reflect.Type) error {
	if reply == nil {
		return nil
	}
	if a.field != "" {
		if err := checkPath(reply, strings.Split(a.field, ".")); err != nil {
			return fmt.Errorf("--print: the reply %w", err)
		}
	}
	if len(a.columns) == 0 {
		return nil
	}
	if name := secretOf(reply); name != "" {
		return fmt.Errorf("--columns would hide the reply's %s, which is a secret: use --print or --output", name)
	}
	row := rowFields(reply)
	for i, column := range a.columns {
		a.columns[i] = strings.TrimSpace(column)
		path := strings.Split(a.columns[i], ".")
		// A heading may be given as the table shows it.
		path[0] = strings.ToLower(strings.ReplaceAll(path[0], "-", "_"))
		if err := checkFields(row, path); err != nil {
			return fmt.Errorf("--columns: a row %w", err)
		}
		a.columns[i] = strings.Join(path, ".")
	}
	return nil
}

func checkPath(t reflect.Type, path []string) error {
	if len(path) == 0 {
		return nil
	}
	switch t = pointee(t); shapeOf(t) {
	case shapeJSON:
		return nil
	case shapeList:
		if _, err := strconv.Atoi(path[0]); err == nil {
			path = path[1:]
		}
		return checkPath(t.Elem(), path)
	case shapeMap:
		return checkPath(t.Elem(), path[1:])
	}
	return checkFields(fieldsOf(t), path)
}

func checkFields(fields []field, path []string) error {
	var names []string
	for _, f := range fields {
		if f.name == path[0] {
			return checkPath(f.typ, path[1:])
		}
		names = append(names, f.name)
	}
	if len(names) == 0 {
		return fmt.Errorf("has no field %q", path[0])
	}
	return fmt.Errorf("has no field %q. The fields there are %s", path[0], strings.Join(names, ", "))
}

// secretOf names a secret among the fields of t, if there is one.
func secretOf(t reflect.Type) string {
	for _, p := range flatten(t, nil, "", true, nil) {
		if p.secret {
			return p.name
		}
	}
	return ""
}

// rowFields gives the fields of a table's rows, as rowsOf and unwrap choose them.
func rowFields(reply reflect.Type) []field {
	fields := fieldsOf(reply)
	if list := tableField(reply); list != "" {
		f, _ := fieldNamed(reply, list)
		fields = fieldsOf(elementOf(f.typ))
	}
	if len(fields) > 0 && isObject(fields[0].typ) {
		return slices.Concat(fieldsOf(fields[0].typ), fields[1:])
	}
	return fields
}

// tableField names the list of objects that a reply is about. It is "" for a
// reply about one object.
func tableField(reply reflect.Type) string {
	for _, f := range fieldsOf(reply) {
		if isObject(f.typ) {
			break
		}
		if shapeOf(f.typ) == shapeList && isObject(f.typ.Elem()) {
			return f.name
		}
	}
	return ""
}

// rowsOf returns the rows that --columns shows of a reply, or of a list of replies.
func (a *app) rowsOf(reply *node) (rows []*node) {
	if reply.isList() {
		for _, each := range reply.members {
			rows = append(rows, a.rowsOf(each)...)
		}
		return rows
	}
	if a.table == "" {
		return []*node{reply}
	}
	if list := reply.member(a.table); list != nil {
		return list.members
	}
	return nil
}

// chosenTable has exactly the columns of --columns, and cuts no cell.
func (a *app) chosenTable(reply *node) [][]string {
	table := [][]string{nil}
	for _, column := range a.columns {
		table[0] = append(table[0], clean(strings.ToUpper(column)))
	}
	for _, row := range a.rowsOf(reply) {
		var cells []string
		for _, column := range a.columns {
			values, _ := valuesAt(unwrap(row), strings.Split(column, "."))
			text := clean(plain(&node{kind: '[', members: values}))
			if text == "" {
				text = "-"
			}
			cells = append(cells, text)
		}
		table = append(table, cells)
	}
	return table
}
