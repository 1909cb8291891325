function owner = readNet(isFile, source, options)
%READNET Read a model from a file or from text, and warn of doubtful readings.
  given = rarenet.internal.named(options, struct('params', {{}}, 'net', ''));
  [names, values] = rarenet.internal.pairs(given.params);
  [names, values] = withListsSpread(names, values);
  values = cellfun(@rarenet.internal.number, values, 'UniformOutput', false);
  owner = rarenet.internal.call('net_read', double(isFile), source, given.net, names, values);
  sentences = strsplit(rarenet.internal.call('net_warnings', owner), newline());
  for sentence = sentences(1:end - 1)
    warning('rarenet:import', '%s', sentence{1});
  end
end

function [names, values] = withListsSpread(names, values)
  % The library takes a list as its size and its items.
  isList = cellfun(@rarenet.internal.isList, values);
  for index = find(isList)
    [name, items] = deal(names{index}, rarenet.internal.items(values{index}));
    itemNames = arrayfun(@(item) sprintf('%s[%d]', name, item), 1:numel(items), 'UniformOutput', false);
    [names{index}, values{index}] = deal(['size(' name ')'], numel(items));
    names = [names, itemNames];
    values = [values, num2cell(items)];
  end
end
