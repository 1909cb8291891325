function answer = hasPlace(net, name)
%HASPLACE Whether a net has a place of this name.
  try
    net.call('net_find', rarenet.internal.part('place'), name);
    answer = true;
  catch failure
    if ~strcmp(failure.identifier, 'rarenet:argument')
      rethrow(failure);
    end
    answer = false;
  end
end
