package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json"
)

func (c *callCommand) takeArguments(args []string) error {
	if p := c.filter; p != nil && len(args) == 1 {
		if pattern := paramNamed(c.params, "pattern"); pattern != nil && strings.Contains(args[0], "*") {
			p = pattern
		}
		if len(p.given) == 0 {
			p.given, args = args, nil
		}
	}
	open := c.open()
	for _, p := range open {
		count := min(1, len(args))
		if p.repeats() {
			count = len(args)
		}
		p.given, args = args[:count], args[count:]
	}
	if len(args) > 0 {
		if err := c.takeTargets(open, args); err != nil {
			return err
		}
	}
	var missing []string
	for _, p := range c.params {
		switch {
		case len(p.given) > 0 && p.ask:
			return fmt.Errorf("give --%s or --ask-%s, not both", p.flag(), p.base)
		case !p.required || len(p.given) > 0 || p.isLine():
		case p.positional:
			missing = append(missing, strings.ToUpper(p.name))
		default:
			missing = append(missing, "--"+p.flag())
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("give %s", strings.Join(missing, " and "))
	}
	return nil
}

func (c *callCommand) request() (object, error) {
	request := object{}
	for _, f := range fieldsOf(c.call.Request) {
		if f.required && isObject(f.typ) && !c.call.Loose {
			request[f.name] = object{}
		}
	}
	for _, p := range c.params {
		optional := len(p.given) == 0 && !p.ask && !p.required
		if optional && !p.isUsual() {
			continue
		}
		value, err := c.value(p)
		if optional && (errors.Is(err, errNoMoreLines) || err == nil && value == "") {
			continue
		}
		// The server would take it for one that was left out, and set no password.
		if err == nil && p.secret && value == "" {
			err = errors.New("is empty")
		}
		if err != nil {
			return nil, fmt.Errorf("--%s: %w", p.flag(), err)
		}
		put(request, p.path, value)
	}
	if c.finish != nil {
		if err := c.finish(request); err != nil {
			return nil, err
		}
	}
	if _, err := json.Marshal(request); err != nil {
		return nil, errors.New("a value is not UTF-8 text")
	}
	return request, nil
}

func (c *callCommand) value(p *param) (any, error) {
	if !p.fromFile() {
		return c.parseValue(p.field, p.given)
	}
	if p.isLines() {
		return c.readLines(p.given)
	}
	file := stdinName
	if len(p.given) > 0 {
		file = p.given[len(p.given)-1]
	}
	switch {
	case p.isLine() && file == stdinName:
		return c.secret(strings.ReplaceAll(p.name, "_", " "), p.name == "password" && c.call.Write && !c.call.Untraced)
	case p.isLine():
		return c.readLine(file)
	case shapeOf(p.typ) == shapeBytes:
		return c.readFile(file)
	case shapeOf(p.typ) == shapeText:
		text, err := c.readFile(file)
		return string(text), err
	}
	return c.parseJSON(p.typ, "@"+file)
}
