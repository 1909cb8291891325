function result = mergeShards(shards)
%MERGESHARDS Join the shards of one estimate.
%   r = rarenet.mergeShards(shards) takes a struct array or a cell array of results, each made with the option 'shard' set
%   to its own 'i/n'. A cell may also hold the JSON text of a shard from another program.
%
%   net = rarenet.Net.load('queue.spn');
%   parfor i = 1:4
%     shards(i) = net.estimate('overflow', 'shard', sprintf('%d/4', i), 'threads', 1);
%   end
%   r = rarenet.mergeShards(shards);
%
%   See also rarenet.Net.
  if isstruct(shards)
    shards = num2cell(shards);
  elseif ~iscell(shards)
    error('rarenet:argument', 'expected a struct array or a cell array of results');
  end
  loaded = cell(1, numel(shards));
  keys = zeros(1, numel(shards), 'uint64');
  for index = 1:numel(shards)
    saved = shards{index};
    if isstruct(saved)
      if ~isfield(saved, 'saved') || isempty(saved.saved)
        error('rarenet:argument', 'result %d is no shard; run each with the option ''shard''', index);
      end
      saved = saved.saved;
    end
    loaded{index} = rarenet.internal.call('result_load', saved);
    keys(index) = loaded{index}.key;
  end
  result = rarenet.internal.readResult(rarenet.internal.call('result_merge', keys));
  rarenet.internal.warnOfDoubts(result);
end
