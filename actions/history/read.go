package history

import (
	"cmp"
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

const (
	defaultEntries = 100
	maxListed      = 1000
)

// reader authorises a read about one user.
func (s *Service) reader(ctx context.Context, c *actions.Call, username string) (user, error) {
	s.pipeline.AwaitDeferredWrites(ctx)
	field := c.At("username")
	who, err := s.authorise(ctx, c, field, foldName(field, username), s.pipeline.CachedAccount)
	if err == nil && s.options.Remote != nil {
		err = s.awaitOutbox(ctx, who)
	}
	return who, err
}

func (s *Service) getUserLogs(ctx context.Context, c *actions.Call, request *api.GetUserLogsRequest) (reply api.GetUserLogsReply, err error) {
	for name, value := range map[string]int{"max_days": request.MaxDays, "limit": request.Limit} {
		if value < 0 {
			c.At(name).Fault("must not be negative")
		}
	}
	who, err := s.reader(ctx, c, request.Username)
	if err != nil {
		return reply, err
	}
	days, limit := min(cmp.Or(request.MaxDays, maxDays), maxDays), min(cmp.Or(request.Limit, defaultEntries), maxListed)
	if s.options.Remote != nil {
		reply.Results, err = s.remoteLogs(ctx, who, days, limit)
		return reply, err
	}
	filter := backend.LoginEntryFilter{Username: &who.name, Since: new(s.daysAgo(days))}
	rows, err := s.pipeline.Read().LoginEntries().List(ctx, filter, backend.Span{Limit: limit, Reverse: true})
	for _, row := range rows {
		reply.Results = append(reply.Results, api.LogEntry{
			Timestamp: row.Time.Std(), Username: row.Username, Type: api.LogType(row.Type), Message: row.Message,
			Service: row.Service, LoginMethod: row.Method, DeviceInfo: viewTraits(row.Device.V),
		})
	}
	return reply, err
}

func (s *Service) getUserDevices(ctx context.Context, c *actions.Call, request *api.UserRequest) (reply api.GetUserDevicesReply, err error) {
	who, err := s.reader(ctx, c, request.Username)
	if err != nil {
		return reply, err
	}
	if s.options.Remote != nil {
		reply.Devices, err = s.remoteDevices(ctx, who)
		return reply, err
	}
	rows, err := s.pipeline.Read().LoginDevices().List(ctx, backend.LoginDeviceFilter{Username: &who.name}, backend.Span{Limit: maxListed, Reverse: true})
	for _, row := range rows {
		if info := viewTraits(row.Traits.V); info != nil {
			reply.Devices = append(reply.Devices, api.KnownDevice{
				DeviceInfo: *info, FirstSeen: row.FirstSeen.Std(), LastSeen: row.LastSeen.Std(), NumLogins: row.Logins,
			})
		}
	}
	return reply, err
}

func (s *Service) checkDevice(ctx context.Context, c *actions.Call, request *api.CheckDeviceRequest) (reply api.CheckDeviceReply, err error) {
	if request.DeviceInfo == nil {
		c.At("device_info").Fault("is required")
	}
	who, err := s.reader(ctx, c, request.Username)
	device := s.anonymise(request.DeviceInfo)
	if err != nil || device == nil {
		return reply, err
	}
	if s.options.Remote != nil {
		return s.remoteCheck(ctx, who, device)
	}
	tables := s.pipeline.Read()
	known, err := findDevice(ctx, tables, who.name, device.ID)
	reply.Seen = known != nil
	if err != nil || device.RemoteZone == "" {
		return reply, err
	}
	usual, err := has(ctx, tables.LoginCountries(), backend.LoginCountryFilter{Username: &who.name, Country: &device.RemoteZone})
	reply.UsualZone = &usual
	return reply, err
}

func (s *Service) getLastLogin(ctx context.Context, c *actions.Call, request *api.GetLastLoginRequest) (reply api.GetLastLoginReply, err error) {
	service := label(c.At("service"), request.Service)
	who, err := s.reader(ctx, c, request.Username)
	if err != nil {
		return reply, err
	}
	if s.options.Remote != nil {
		reply.Results, err = s.remoteLastLogins(ctx, who, service)
		return reply, err
	}
	rows, err := s.pipeline.Read().LastLogins().List(ctx, backend.LastLoginFilter{Username: &who.name, Service: backend.Given(service)}, backend.Span{Limit: maxListed})
	for _, row := range rows {
		reply.Results = append(reply.Results, api.LastLogin{Timestamp: row.Time.Std(), Username: row.Username, Service: row.Service})
	}
	return reply, err
}
