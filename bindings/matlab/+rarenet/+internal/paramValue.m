function value = paramValue(net, name)
%PARAMVALUE The number of a parameter, or the row of numbers of a list.
  name = rarenet.internal.text(name);
  try
    count = net.call('net_param', ['size(' name ')']);
  catch
    value = net.call('net_param', name);
    return
  end
  value = arrayfun(@(item) net.call('net_param', sprintf('%s[%d]', name, item)), 1:count);
end
