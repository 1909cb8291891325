function owner = readNet(isFile, source, options)
%READNET Read a model from a file or from text, and warn of doubtful readings.
  given = rarenet.internal.named(options, struct('params', {{}}, 'net', ''));
  [names, values] = rarenet.internal.pairs(given.params);
  values = cellfun(@rarenet.internal.number, values, 'UniformOutput', false);
  owner = rarenet.internal.call('net_read', double(isFile), source, given.net, names, values);
  sentences = strsplit(rarenet.internal.call('net_warnings', owner), newline());
  for sentence = sentences(1:end - 1)
    warning('rarenet:import', '%s', sentence{1});
  end
end
