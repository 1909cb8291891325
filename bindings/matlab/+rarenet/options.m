function table = options()
%OPTIONS List the options of an estimate.
%   rarenet.options() prints each option with its meaning and default.
%   table = rarenet.options() returns a struct with a field for each, which also gives its type and range.
%
%   See also rarenet.Net.
  found = rarenet.internal.readValue(rarenet.internal.call('options_describe'), '');
  if nargout > 0
    table = found;
    return
  end
  for name = fieldnames(found)'
    option = found.(name{1});
    fprintf('%s\n  %s\n  default: %s\n', name{1}, option.help, option.default);
  end
end
